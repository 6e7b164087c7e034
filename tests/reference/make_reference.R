# Writes r_reference.json, so that the tests need no R. Run it from the top folder.
suppressMessages({library(jsonlite); library(strucchange)})

mixed <- "tests/reference/mixed.csv"
# Each case: the file, the model as R writes it, and the same model as regdiag's options.
cases <- list(
  cadmium = list("sample_data/cadmium.csv", grain ~ ., list(alpha = 0.05)),
  hbk = list("sample_data/hbk.csv", Y ~ ., list(alpha = 0.01)),
  weights = list(mixed, y ~ a + b, list(predictors = "a,b", weights = "w")),
  zero_weights = list(mixed, y ~ a + b, list(predictors = "a,b", weights = "w0")),
  text_factor = list(mixed, y ~ a + g, list(predictors = "a,g")),
  numeric_factor = list(mixed, y ~ factor(k) + b, list(predictors = "k,b", categorical = "k")),
  missing = list(mixed, y ~ a_gaps + g_gaps + b, list(predictors = "a_gaps,g_gaps,b")),
  all_three = list(mixed, y ~ a_gaps + g_gaps, list(predictors = "a_gaps,g_gaps", weights = "w0")),
  aliased = list(mixed, y ~ a + b + a_plus_b + c, list(predictors = "a,b,a_plus_b,c")),
  degree = list(mixed, y ~ b + I(b^2) + I(b^3), list(predictors = "b", degree = 3)),
  origin = list(mixed, y ~ 0 + a + b, list(predictors = "a,b", no_intercept = TRUE, weights = "w")),
  origin_degree = list(mixed, y ~ 0 + c + I(c^2), list(predictors = "c", degree = 2, no_intercept = TRUE)),
  origin_factor = list(mixed, y ~ 0 + a + g + factor(k), list(formula = "y ~ 0 + a + g + C(k)")),
  power = list(mixed, sqrt(y) ~ a + b, list(predictors = "a,b", power = 0.5)),
  logarithm = list(mixed, log(y) ~ a + b, list(predictors = "a,b", power = 0)),
  excluded = list(mixed, y ~ a + b, list(predictors = "a,b", exclude = c(1, 13, 48))),
  formula = list(mixed, y ~ a + b + a:b + I(a^2) + g + log(c),
                 list(formula = "y ~ a + b + a:b + I(a**2) + C(g) + log(c)")),
  slopes_by_level = list(mixed, y ~ g * a, list(formula = "y ~ g * a")),
  nested = list(mixed, y ~ g / a, list(formula = "y ~ g / a")),
  two_factors = list(mixed, log(y) ~ g * factor(k) + a, list(formula = "log(y) ~ g * C(k) + a")),
  bare_interaction = list(mixed, y ~ c + a:b, list(formula = "y ~ c + a:b")),
  higher_first = list(mixed, y ~ I(a^2) + a, list(formula = "y ~ I(a^2) + a"))
)

describe <- function(case) {
  data <- read.csv(case[[1]], na.strings = "")
  options <- case[[3]]
  data$.w <- if (is.null(options$weights)) 1 else data[[options$weights]]
  model <- formula(terms(case[[2]], data = data[names(data) != ".w"]))
  data <- data[data$.w > 0 & !seq_len(nrow(data)) %in% options$exclude, ]
  fit <- lm(model, data, weights = .w)
  s <- summary(fit)
  n <- nobs(fit)
  root <- sqrt(weights(fit))
  x <- model.matrix(fit)[, !is.na(coef(fit)), drop = FALSE]
  y <- model.response(model.frame(fit))
  predicted <- rstandard(fit, type = "predictive")
  # strucchange starts its recursion where it is told to, which must be at full rank.
  start <- Find(function(k) qr(x[1:k, , drop = FALSE])$rank == ncol(x), ncol(x):n) + 1
  recursive <- sapply(start:n, function(i) recresid(root[1:i] * x[1:i, ], root[1:i] * y[1:i], start = i)[1])
  slopes <- x[, colnames(x) != "(Intercept)", drop = FALSE]
  if (qr(cbind(1, slopes))$rank <= ncol(slopes)) slopes <- slopes[, -2]
  moments <- cov.wt(slopes, weights(fit), method = "ML")
  limits <- confint(fit, level = 1 - if (is.null(options$alpha)) 0.05 else options$alpha)
  list(
    file = unbox(case[[1]]),
    options = lapply(options, function(value) if (length(value) == 1) unbox(value) else value),
    terms = names(coef(fit)),
    aliased = is.na(coef(fit)),
    coefficients = list(
      estimate = s$coefficients[, 1], std_error = s$coefficients[, 2],
      t = s$coefficients[, 3], p = s$coefficients[, 4],
      ci_low = na.omit(limits[, 1]), ci_high = na.omit(limits[, 2])
    ),
    summary = lapply(list(
      n = n, m = fit$rank, df_resid = fit$df.residual, r_squared = s$r.squared,
      adj_r_squared = s$adj.r.squared, sigma = s$sigma, f = s$fstatistic[[1]],
      f_p = pf(s$fstatistic[[1]], s$fstatistic[[2]], s$fstatistic[[3]], lower.tail = FALSE),
      aic = extractAIC(fit)[2], bic = extractAIC(fit, k = log(n))[2],
      press = sum(predicted^2), mep = mean(predicted^2)
    ), unbox),
    observations = list(
      row = as.integer(names(residuals(fit))), fitted = fitted(fit), residual = residuals(fit),
      se_fitted = predict(fit, se.fit = TRUE)$se.fit, standardized = rstandard(fit),
      jackknife = rstudent(fit), predicted = predicted, hat = hatvalues(fit),
      cook = cooks.distance(fit), dffits = dffits(fit), covratio = covratio(fit),
      sigma_deleted = lm.influence(fit)$sigma, recursive = c(rep(NA, start - 1), recursive),
      mahalanobis = mahalanobis(slopes, moments$center, moments$cov * n / (n - 1)),
      p_bonferroni = pmin(1, 2 * n * pt(-abs(rstudent(fit)), fit$df.residual - 1))
    ),
    dfbetas = unname(dfbetas(fit))
  )
}

made_with <- paste0(R.version.string, ", strucchange ", packageVersion("strucchange"))
encode <- function(value) toJSON(value, digits = I(13), na = "null")
entries <- sprintf('"%s": %s', names(cases), sapply(cases, function(case) encode(describe(case))))
writeLines(
  c(sprintf('{"made_with": "%s", "cases": {', made_with), paste(entries, collapse = ",\n"), "}}"),
  "tests/reference/r_reference.json"
)
