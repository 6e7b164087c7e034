# subsets.R DATA.csv. Prints the lowest Cp.
data <- read.csv(commandArgs(TRUE)[1])
best <- summary(leaps::regsubsets(y ~ ., data, nvmax = ncol(data), nbest = 5))
cat("estimates", format(min(best$cp), digits = 15), "\n")
