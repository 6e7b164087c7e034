# Writes r_errors.json, so that the tests need no R. Run it from the top folder.
suppressMessages({library(jsonlite); library(sandwich); library(lmtest); library(robustbase)})

mixed <- read.csv("tests/reference/mixed.csv", na.strings = "")
sample <- function(name) read.csv(sprintf("sample_data/%s.csv", name))
tested <- function(fit, v, df = df.residual(fit)) {
  table <- unname(coeftest(fit, v, df = df))
  list(estimate = table[, 1], std_error = table[, 2], p = table[, 4])
}
plain <- function(fit) tested(fit, vcov(fit))
hac <- function(fit, lag) NeweyWest(fit, lag = lag, prewhite = FALSE, adjust = TRUE)
clustered <- function(fit) tested(fit, vcovCL(fit, mixed$k, type = "HC1"), length(unique(mixed$k)) - 1)
fit <- lm(y ~ a + b + g, mixed)
weighted <- lm(y ~ a + b + g, mixed, weights = w)
# Weights of 1/fitted^2 are the gamma family's, with the identity link.
gamma <- glm(y ~ a + b, quasi("identity", "mu^2"), mixed, control = list(epsilon = 1e-15, maxit = 99))
point <- c(1, 10, 1, 0, 0)
mm <- function(name) {
  set.seed(1)
  d <- sample(name)
  fit <- lmrob(reformulate(".", tail(names(d), 1)), d, nResample = 5000, k.max = 2000,
               refine.tol = 1e-9, rel.tol = 1e-9, max.it = 500)
  c(plain(fit), scale = fit$scale)
}

write_json(
  list(
    fits = list(
      hac = tested(fit, hac(fit, 3)),
      hac_weighted = tested(weighted, hac(weighted, 7)),
      cluster = clustered(fit),
      cluster_weighted = clustered(weighted),
      expression = plain(lm(y ~ a + b + g, mixed, weights = w / a^2)),
      fitted = plain(lm(y ~ a + b, mixed, weights = 1 / fitted(gamma)^2)),
      reference = plain(lm(y ~ a + relevel(factor(g), "mid"), mixed))
    ),
    se_fitted = list(
      hc3 = sqrt(c(point %*% vcovHC(fit) %*% point)),
      hac = sqrt(c(point %*% hac(fit, 3) %*% point)),
      cluster = sqrt(c(point %*% vcovCL(fit, mixed$k, type = "HC1") %*% point))
    ),
    prediction = c(predict(lm(y ~ a, mixed, weights = 1 / a^2), data.frame(a = 7),
                           interval = "prediction", weights = 1 / 49)),
    mm = sapply(c("stackloss", "hbk", "starscyg", "telef", "wood"), mm, simplify = FALSE)
  ),
  "tests/reference/r_errors.json", digits = I(13), auto_unbox = TRUE
)
