# Writes r_remedies.json, so that the tests need no R. Run it from the top folder.
suppressMessages({library(jsonlite); library(car); library(MASS); library(pls)})

mixed <- read.csv("tests/reference/mixed.csv", na.strings = "")
sample <- function(name) read.csv(sprintf("sample_data/%s.csv", name))
biomass <- sample("biomass")
cadmium <- sample("cadmium")
steroid <- sample("hydroxypregnenolone")

inflation <- function(fit) unname(as.matrix(suppressMessages(vif(fit)))[, 1])
vifs <- list(
  cadmium = inflation(lm(grain ~ ., cadmium)),
  biomass = inflation(lm(biomass ~ ., biomass)),
  factors = inflation(lm(y ~ a + g + factor(k) + c, mixed)),
  weights = inflation(lm(y ~ a_gaps + g + b, mixed, weights = w)),
  interaction = inflation(lm(y ~ a * g, mixed))
)

profile <- function(fit, engine = boxcox, ...) {
  powers <- seq(-2, 2, by = 0.1)
  coarse <- engine(fit, lambda = powers, plotit = FALSE, ...)
  fine <- engine(fit, lambda = seq(-3, 3, by = 0.0005), plotit = FALSE, ...)
  list(
    powers = powers, log_likelihood = coarse$y, power = unbox(fine$x[which.max(fine$y)]),
    interval = range(fine$x[fine$y > max(fine$y) - qchisq(0.95, 1) / 2])
  )
}
# MASS::boxcox weights the predictors but not the response, so the weighted profile comes from lm.
by_refitting <- function(fit, lambda, plotit) {
  y <- model.response(fit$model)
  height <- function(power) {
    refit <- lm(bcPower(y, power) ~ 0 + model.matrix(fit), weights = weights(fit))
    as.numeric(logLik(refit)) + (power - 1) * sum(log(y))
  }
  list(x = lambda, y = sapply(lambda, height))
}
mixed$shifted <- mixed$y - 35
profiles <- list(
  steroid = profile(lm(concentration ~ poly(age, 8), steroid)),
  biomass = profile(lm(biomass ~ ., biomass)),
  weights = profile(lm(c ~ a + g, mixed, weights = w), by_refitting),
  yeo_johnson = profile(lm(shifted ~ a + b, mixed), boxCox, family = "yjPower"),
  yeo_johnson_positive = profile(lm(c ~ a + b, mixed), boxCox, family = "yjPower")
)

# pls and MASS report slopes on their own scale; these are in the original units.
components <- pcr(biomass ~ ., data = biomass, scale = TRUE)
pcr_slopes <- lapply(1:5, function(count) drop(coef(components, ncomp = count)) / components$scale)
ridges <- lapply(c(0.001, 0.1, 5), function(k) coef(lm.ridge(biomass ~ ., biomass, lambda = 45 * k)))

partial <- function(first, second, given) {
  cor(residuals(lm(reformulate(given, first), cadmium)), residuals(lm(reformulate(given, second), cadmium)))
}
belsley <- svd(scale(cbind(1, as.matrix(cadmium[1:3])), center = FALSE))
shares <- t(belsley$v^2) / belsley$d^2

packages <- c("car", "MASS", "pls")
write_json(
  list(
    made_with = unbox(paste(R.version.string, toString(paste(packages, sapply(packages, function(p) format(packageVersion(p))))))),
    vif = vifs, profiles = profiles, pcr_slopes = pcr_slopes, ridges = ridges,
    yeo_johnson_fit = coef(lm(yjPower(shifted, 0.5) ~ a + b, mixed)),
    cadmium = list(
      eigenvalues = eigen(cor(cadmium[1:3]))$values, determinant = unbox(det(cor(cadmium[1:3]))),
      correlations = t(cor(cadmium))[lower.tri(diag(4))],
      partial_ear_stem_leaf = unbox(partial("ear", "stem_leaf", "root")),
      partial_ear_grain = unbox(partial("ear", "grain", c("stem_leaf", "root"))),
      condition_indices = belsley$d[1] / belsley$d, proportions = prop.table(shares, 2)
    )
  ),
  "tests/reference/r_remedies.json", digits = I(13)
)
