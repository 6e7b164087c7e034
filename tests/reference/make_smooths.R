# Writes smooths.csv and r_smooths.json, so that the tests need no R. Run it from the top folder.
suppressMessages({library(jsonlite); library(splines); library(car)})

set.seed(28)
n <- 40
d <- data.frame(x = round(runif(n, 1, 20), 1), z = round(rnorm(n, 50, 8), 1), g = c("a", "b"),
                w = round(runif(n, 0.5, 2), 2), batch = rep(1:4, each = 10))
d$y <- round(10 + 4 * sin(d$x / 3) + 0.1 * d$z + (d$g == "b") + rnorm(n, sd = 0.6), 2)
d$count <- rpois(n, exp(2 + sin(d$x / 3)))
write.csv(d, "tests/reference/smooths.csv", row.names = FALSE, quote = FALSE)
new <- data.frame(x = c(0.2, 7.5, 31), z = c(20, 50, 61), g = c("a", "b", "b"))

described <- function(formula, fitter) {
  fit <- fitter(formula, d)
  left_out <- function(folds) {
    predicted <- numeric(n)
    for (fold in unique(folds)) {
      own <- folds == fold
      predicted[own] <- predict(fitter(formula, d[!own, ]), d[own, ], type = "response")
    }
    sqrt(mean((d[[all.vars(formula)[1]]] - predicted)^2))
  }
  at <- predict(fit, new, se.fit = TRUE, type = "response")
  list(estimate = unname(coef(fit)), std_error = unname(sqrt(diag(vcov(fit)))),
       cook = unname(cooks.distance(fit)), fitted = unname(at$fit), se_fitted = unname(at$se.fit),
       by_batch = left_out(d$batch), by_row = left_out(seq_len(n)))
}
each <- function(texts, fitter) sapply(texts, function(t) described(as.formula(t), fitter), simplify = FALSE)
plain <- lm(y ~ ns(x, 4) + poly(z, 2) + g, d)
tied <- c(1, 2, 3, rep(4, 9), 5, 6, 7.5, 9)
results <- list(
  plain = each(c("y ~ ns(x, 1)", "y ~ ns(x, 2) + z", "y ~ ns(log(x), df = 3) * g", "y ~ g * poly(x, 3)",
                 "y ~ ns(x, 7) + scale(z)", "y ~ scale(x) * scale(z)", "y ~ 0 + ns(x, 3)",
                 "y ~ poly(x, degree = 2) * ns(z, 2)", "y ~ ns(x, 3) * z", "y ~ g / ns(x / 10, 2)"),
               function(f, rows) lm(f, rows)),
  weighted = each("y ~ ns(x, 4) + poly(z, 2)", function(f, rows) do.call(lm, list(f, rows, weights = rows$w))),
  poisson = each("count ~ ns(x, 4) + scale(z)", function(f, rows) glm(f, poisson, rows, epsilon = 1e-14)),
  terms = list(f = Anova(plain)$F[1:3], sum_sq = Anova(plain)$`Sum Sq`[1:3], vif = unname(vif(plain)[, 1])),
  tied = list(x = tied, columns = matrix(ns(tied, 4), ncol = 4))
)
write_json(results, "tests/reference/r_smooths.json", digits = NA, auto_unbox = TRUE)
