# nls at its default settings: nls.R DATA.csv EQUATION b1=1,b2=2. Prints the estimates.
given <- commandArgs(TRUE)
start <- eval(parse(text = sprintf("list(%s)", given[3])))
fit <- nls(as.formula(given[2]), read.csv(given[1]), start)
cat("estimates", format(coef(fit), digits = 15), "\n")
