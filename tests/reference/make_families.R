# Writes families.csv and r_families.json, so that the tests need no R. Run it from the top folder.
suppressMessages({library(jsonlite); library(car); library(sandwich); library(MASS)})

set.seed(15)
n <- 60
d <- data.frame(x = round(runif(n, 1, 10), 2), z = round(rnorm(n), 2), g = rep(c("a", "b", "c"), 20))
d$w <- sample(1:3, n, TRUE)
d$size <- sample(5:40, n, TRUE)
eta <- 0.35 * d$x + 0.5 * d$z + 0.4 * (d$g == "b") - 2.5
d$result <- ifelse(runif(n) < plogis(eta), "pass", "fail")
d$dead <- rbinom(n, d$size, plogis(eta + rnorm(n, 0, 0.3)) * 0.6)
d$count <- rpois(n, d$size * exp(eta / 2 - 1.5))
write.csv(d, "tests/reference/families.csv", row.names = FALSE, quote = FALSE)

tight <- list(epsilon = 1e-15, maxit = 200)
pass <- I(result == "pass") ~ x + z + g
dead <- cbind(dead, size - dead) ~ x + z + g
fits <- list(
  logit = glm(pass, binomial, d, control = tight),
  weighted = glm(pass, binomial, d, w, control = tight),
  probit = glm(dead, binomial("probit"), d, control = tight),
  cloglog = glm(dead, binomial("cloglog"), d, control = tight),
  log = glm(dead, binomial("log"), d, start = c(-3, 0.1, 0, 0, 0), control = tight),
  quasibinomial = glm(dead, quasibinomial, d, control = tight),
  poisson = glm(count ~ x * g + offset(log(size)), poisson, d, control = tight),
  origin = glm(count ~ 0 + x + z + offset(log(size)), poisson, d, control = tight),
  quasipoisson = glm(count ~ x + z + g, quasipoisson, d, control = tight)
)
point <- data.frame(x = 4, z = 0.5, g = "b", size = 10)
describe <- function(fit) {
  table <- unname(coef(summary(fit)))
  quasi <- grepl("quasi", family(fit)$family)
  sequential <- anova(fit, test = if (quasi) "Chisq" else "LRT")[-1, ]
  partial <- Anova(fit, test.statistic = if (quasi) "F" else "LR")
  at <- predict(fit, point, type = "response", se.fit = TRUE)
  list(
    coefficients = list(estimate = table[, 1], std_error = table[, 2], t = table[, 3], p = table[, 4]),
    summary = list(deviance = deviance(fit), null_deviance = fit$null.deviance,
                   dispersion = summary(fit)$dispersion, aic = AIC(fit)),
    observations = lapply(list(
      fitted = fitted(fit), residual = resid(fit), pearson = resid(fit, "pearson"),
      hat = hatvalues(fit), standardized = rstandard(fit), jackknife = rstudent(fit),
      cook = cooks.distance(fit), se_fitted = predict(fit, type = "response", se.fit = TRUE)$se.fit
    ), unname),
    anova = list(deviance = sequential$Deviance, partial_p = na.omit(partial[[ncol(partial)]])),
    predictions = list(fitted = unname(at$fit), se_fitted = unname(at$se.fit)),
    hc3 = unname(sqrt(diag(vcovHC(fit))))
  )
}
dose <- dose.p(glm(cbind(dead, size - dead) ~ x, binomial("probit"), d, control = tight), p = 0.3)

write_json(
  list(fits = lapply(fits, describe), vif = unname(vif(fits$logit)[, 1]),
       dose = c(dose, attr(dose, "SE"), use.names = FALSE)),
  "tests/reference/r_families.json", digits = I(11), auto_unbox = TRUE, na = "null"
)
