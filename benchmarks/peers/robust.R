# robust.R DATA.csv. Prints the sum of the h smallest squared residuals.
data <- data.table::fread(commandArgs(TRUE)[1], data.table = FALSE)
fit <- robustbase::ltsReg(y ~ ., data)
residuals <- data$y - model.matrix(y ~ ., data) %*% fit$raw.coefficients
cat("estimates", format(sum(sort(residuals^2)[seq_len(fit$quan)]), digits = 15), "\n")
