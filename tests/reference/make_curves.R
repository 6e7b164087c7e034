# Writes curves.csv, which is made up, and r_curves.json. Run it from the project's root.
set.seed(28)
x <- rep(c(0.25, 0.5, 1, 2, 3, 4.5, 6, 8, 11, 15), 2)
laws <- list(
  "michaelis-menten" = list(y ~ vmax * x / (km + x), c(vmax = 10, km = 2)),
  decay = list(y ~ plateau + amplitude * exp(-rate * x), c(plateau = 2, amplitude = 8, rate = 0.4)),
  exponential = list(y ~ amplitude * exp(rate * x), c(amplitude = 1.5, rate = 0.13)),
  biexponential = list(
    y ~ amplitude1 * exp(-rate1 * x) + amplitude2 * exp(-rate2 * x),
    c(amplitude1 = 9, rate1 = 1.5, amplitude2 = 5, rate2 = 0.1)
  ),
  power = list(y ~ amplitude * x^exponent, c(amplitude = 2, exponent = 0.6)),
  logarithmic = list(y ~ intercept + slope * log10(x), c(intercept = 4, slope = 5)),
  logistic = list(y ~ top / (1 + exp(-rate * (x - midpoint))), c(top = 10, rate = 0.7, midpoint = 4)),
  gompertz = list(y ~ top * exp(-exp(-rate * (x - midpoint))), c(top = 10, rate = 0.4, midpoint = 2)),
  "4pl" = list(
    y ~ bottom + (top - bottom) / (1 + (ec50 / x)^hill),
    c(bottom = 1, top = 10, ec50 = 2.5, hill = -2.2)
  ),
  "5pl" = list(
    y ~ bottom + (top - bottom) / (1 + (ec50 / x)^hill)^asymmetry,
    c(bottom = 1, top = 20, ec50 = 4, hill = 4, asymmetry = 0.4)
  )
)
data <- data.frame(x = x, batch = rep(c("a", "b"), each = 10))
for (name in names(laws)) {
  mean <- eval(laws[[name]][[1]][[3]], as.list(laws[[name]][[2]]))
  data[[name]] <- round(mean + rnorm(length(x), sd = 0.12), 2)
}
write.csv(data, "tests/reference/curves.csv", row.names = FALSE, quote = FALSE)

# The right side with its symbolic gradient in the free parameters.
mean_of <- function(formula, free, held = c()) {
  deriv(do.call(substitute, list(formula[[3]], as.list(held))), names(free), c("x", names(free)))
}
fitted_to <- function(formula, d, start, held = c(), w = rep(1, nrow(d))) {
  f <- mean_of(formula, start, held)
  call <- as.formula(sprintf("y ~ f(x, %s)", toString(names(start))))
  fit <- suppressWarnings(nls(call, d, start, nls.control(500, 1e-8, warnOnly = TRUE), weights = w))
  fit$at <- function(x) do.call(f, c(list(x), as.list(coef(fit))))
  fit
}
profile_limit <- function(formula, d, fit, name, side) {
  b <- coef(fit)
  t <- qt(0.975, df.residual(fit))
  excess <- function(value) {
    held <- fitted_to(formula, d, b[names(b) != name], setNames(value, name))
    (deviance(held) - deviance(fit)) / sigma(fit)^2 - t^2
  }
  ends <- b[[name]] + side * t * sqrt(vcov(fit)[name, name]) * c(0.5, 1.6)
  uniroot(excess, ends, tol = 1e-10)$root
}
results <- function(name) {
  formula <- laws[[name]][[1]]
  d <- data.frame(x = x, y = data[[name]])
  fit <- fitted_to(formula, d, laws[[name]][[2]])
  b <- coef(fit)
  tangent <- lm(c(residuals(fit)) ~ 0 + attr(fit$at(x), "gradient"))
  left_out <- sapply(seq_along(x), function(i) c(fitted_to(formula, d[-i, ], b)$at(x[i])))
  g <- attr(fit$at(5), "gradient")
  list(
    term = names(b), estimate = unname(b), std_error = unname(sqrt(diag(vcov(fit)))),
    profile_low = unname(sapply(names(b), function(p) profile_limit(formula, d, fit, p, -1))),
    profile_high = unname(sapply(names(b), function(p) profile_limit(formula, d, fit, p, 1))),
    rss = deviance(fit), press = sum((d$y - left_out)^2), left_out = left_out,
    hat = unname(hatvalues(tangent)), cook = unname(cooks.distance(tangent)),
    jackknife = unname(rstudent(tangent)),
    at_5 = c(fit$at(5)), se_at_5 = sqrt(c(g %*% vcov(fit) %*% t(g))),
    slope_at_5 = c(fit$at(5 + 1e-5) - fit$at(5 - 1e-5)) / 2e-5,
    without_3_and_12 = unname(coef(fitted_to(formula, d[-c(3, 12), ], b)))
  )
}
out <- list(laws = sapply(names(laws), results, simplify = FALSE))

summed_up <- function(fit) list(estimate = unname(coef(fit)), std_error = unname(sqrt(diag(vcov(fit)))))
d <- data.frame(x = x, y = data[["4pl"]], g = factor(data$batch))
formula <- laws[["4pl"]][[1]]
b <- laws[["4pl"]][[2]]
out$fixed <- summed_up(fitted_to(formula, d, b[-1], c(bottom = 1)))
out$weighted <- summed_up(fitted_to(formula, d, b, w = 1 / x))
fit <- fitted_to(formula, d, b)
for (round in 1:50) fit <- fitted_to(formula, d, coef(fit), w = 1 / c(fit$at(x))^2)
out$reweighted <- summed_up(fit)

sharing <- function(shared) {
  own <- setdiff(names(b), shared)
  indexed <- sapply(own, function(p) call("[", as.name(p), quote(g)), simplify = FALSE)
  start <- lapply(setNames(nm = names(b)), function(p) rep(b[[p]], 1 + (p %in% own)))
  nls(as.formula(do.call(substitute, list(formula, indexed))), d, start, nls.control(500, 1e-6))
}
apart <- sharing(c())
tests <- lapply(c(as.list(names(b)), list(names(b))), function(p) anova(sharing(p), apart)[2, ])
out$comparison <- list(f = sapply(tests, `[[`, "F value"), p = sapply(tests, `[[`, "Pr(>F)"))
out$lack_of_fit <- anova(sharing(names(b)), lm(y ~ factor(x), d))[2, "F value"]
jsonlite::write_json(out, "tests/reference/r_curves.json", digits = 12, auto_unbox = TRUE)
