# Fit and influence: logistic.R DATA.csv. Prints the estimates.
data <- data.table::fread(commandArgs(TRUE)[1], data.table = FALSE)
fit <- glm(y ~ ., binomial, data)
invisible(summary(fit))
measures <- influence.measures(fit)
jackknife <- rstudent(fit)
cat("estimates", format(coef(fit), digits = 15), "\n")
