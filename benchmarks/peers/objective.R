# objective.R DATA.csv COEFFICIENTS.csv. Prints the trimmed sum of squares of regdiag's raw estimate.
data <- data.table::fread(commandArgs(TRUE)[1], data.table = FALSE)
raw <- read.csv(commandArgs(TRUE)[2])$raw_estimate
squares <- sort((data$y - model.matrix(y ~ ., data) %*% raw)^2)
cat(format(sum(squares[seq_len((nrow(data) + length(raw) + 1) %/% 2)]), digits = 15), "\n")
