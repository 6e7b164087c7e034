# Writes r_building.json, so that the tests need no R. Run it from the top folder.
suppressMessages({
  library(jsonlite); library(car); library(lmtest); library(sandwich); library(strucchange); library(leaps)
})

mixed <- read.csv("tests/reference/mixed.csv", na.strings = "")
sample <- function(name) read.csv(sprintf("sample_data/%s.csv", name))
result <- function(test) c(unname(test$statistic), test$p.value)

# lmtest mistreats or refuses weights, so it gets the equivalent unweighted model.
checks <- function(formula, data, weights = rep(1, nrow(data)), order = seq_len(nrow(data))) {
  environment(formula) <- environment()
  fit <- lm(formula, data, weights = weights)
  root <- sqrt(weights(fit))
  x <- model.matrix(fit)[, !is.na(coef(fit)), drop = FALSE]
  y <- model.response(fit$model)
  e <- weighted.residuals(fit)
  order <- order[order <= length(y)]
  ordered <- list(wy = (root * y)[order], wx = (root * x)[order, , drop = FALSE])
  centred <- e - mean(e)
  moment <- function(k) mean(centred^k) / mean(centred^2)^(k / 2)
  jb <- length(e) / 6 * (moment(3)^2 + (moment(4) - 3)^2 / 4)
  added <- function(extra) {
    table <- anova(lm(y ~ 0 + x, weights = root^2), lm(y ~ 0 + x + extra, weights = root^2))
    c(table$F[2], table$`Pr(>F)`[2])
  }
  # resettest counts an aliased column among the degrees of freedom.
  plain <- all(root == 1) && !anyNA(coef(fit))
  found <- list(
    shapiro_wilk = result(shapiro.test(e)),
    jarque_bera = c(jb, pchisq(jb, 2, lower.tail = FALSE)),
    breusch_pagan = result(bptest(I(root * y) ~ 0 + I(root * x), ~ x[, apply(x, 2, sd) > 0])),
    cook_weisberg = unlist(ncvTest(fit)[c("ChiSquare", "p")], use.names = FALSE),
    durbin_watson = result(dwtest(wy ~ 0 + wx, data = ordered, exact = TRUE, iterations = 1000)),
    breusch_godfrey = result(bgtest(wy ~ 0 + wx, data = ordered)),
    reset = if (plain) result(resettest(fit)) else added(cbind(fitted(fit)^2, fitted(fit)^3))
  )
  if (qr(ordered$wx[seq_len(ncol(x)), ])$rank == ncol(x)) {
    found$cusum <- result(sctest(efp(wy ~ 0 + wx, data = ordered)))
  }
  cells <- factor(apply(x, 1, paste, collapse = " "))
  if (nlevels(cells) < length(y)) found$lack_of_fit <- added(model.matrix(~ 0 + cells))
  if (!attr(terms(fit), "intercept")) {
    found$zero_mean <- unname(coef(summary(lm(y ~ x, weights = root^2)))[1, 3:4])
  }
  found
}
steam <- sample("steam")
steroid <- sample("hydroxypregnenolone")
checked <- list(
  cadmium = checks(grain ~ ., sample("cadmium")),
  stackloss = checks(stack_loss ~ ., sample("stackloss")),
  steam = checks(steam ~ heat + production + heat:policy, steam),
  ordered = checks(steam ~ heat + production, steam, order = order(steam$production)),
  origin = checks(weight ~ 0 + time, sample("crystal")),
  factor = checks(y ~ a + b + g, mixed),
  weights = checks(y ~ a + b, mixed, mixed$w),
  replicates = checks(y ~ k + g, mixed, mixed$w),
  aliased = checks(y ~ a + b + a_plus_b + c, mixed)
)

by_term <- function(formula, weights = rep(1, nrow(mixed))) {
  environment(formula) <- environment()
  fit <- lm(formula, mixed, weights = weights)
  types <- c("HC0", "HC1", "HC2", "HC3")
  list(
    sequential = head(as.matrix(anova(fit))[, c(1, 2, 4, 5)], -1),
    partial = head(as.matrix(suppressMessages(Anova(fit)))[, c(2, 1, 3, 4)], -1),
    robust = sapply(types, function(type) unclass(coeftest(fit, vcovHC(fit, type)))[, c(2, 4)], simplify = FALSE),
    wald = if (!anyNA(coef(fit))) head(suppressMessages(Anova(fit, white.adjust = "hc3"))$F, -1)
  )
}
formulas <- c("y ~ a + g + b", "y ~ a * g + b * c", "y ~ I(a^2) + a + g", "y ~ 0 + a + b", "y ~ 0 + g + a", "y ~ a + b + a_plus_b + g")
terms <- c(sapply(formulas, function(f) by_term(as.formula(f)), simplify = FALSE), list(weighted = by_term(y ~ a * g + b, mixed$w)))

# Written out in whole numbers, so that Python reads the same table.
set.seed(5)
wide <- round(100 * (matrix(rnorm(60 * 16), 60) + rnorm(60)))
wide <- cbind(wide, round(wide %*% rep(c(0.3, 0, -0.2, 0.1), 4) + 100 * rnorm(60)))
colnames(wide) <- c(paste0("x", 1:16), "y")
subsets <- function(x, y) {
  best <- summary(regsubsets(x, y, nvmax = ncol(x), nbest = 3))
  list(terms = unname(apply(best$which[, -1], 1, function(row) colnames(x)[row], simplify = FALSE)), cp = best$cp, adj_r_squared = best$adjr2)
}
stepped <- function(direction, k) {
  data <- as.data.frame(wide)
  full <- lm(y ~ ., data)
  start <- if (direction == "backward") full else lm(y ~ 1, data)
  path <- step(start, formula(full), direction = direction, k = k, trace = 0)$anova
  list(steps = path$Step[-1], value = path$AIC)
}
biomass <- sample("biomass")
selection <- list(
  wide = wide, subsets = subsets(wide[, 1:16], wide[, 17]), biomass = subsets(biomass[1:5], biomass$biomass),
  forward = stepped("forward", 2), backward = stepped("backward", log(60)), stepwise = stepped("both", 2)
)

new <- data.frame(a = c(9, 30, 11), b = c(0, 1, -2), c = c(1, 2, 0.5), g = c("low", "high", "mid"), k = c(2, 10, 2), w = c(1, 4, 0.5))
predicted <- function(formula, weighted = FALSE) {
  environment(formula) <- environment()
  fit <- lm(formula, mixed, weights = if (weighted) w)
  mean <- predict(fit, new, interval = "confidence", se.fit = TRUE)
  one <- predict(fit, new, interval = "prediction", weights = if (weighted) new$w else 1)
  unname(cbind(mean$fit[, 1], mean$se.fit, mean$fit[, 2:3], one[, 2:3]))
}
formulas <- c("y ~ a + b", "log(y) ~ a * g + log(c) + I(b^2)", "y ~ 0 + a + factor(k)")
predictions <- c(sapply(formulas, function(f) predicted(as.formula(f)), simplify = FALSE), list(weighted = predicted(y ~ a + g, TRUE)))

packages <- c("car", "lmtest", "sandwich", "strucchange", "leaps")
write_json(
  list(
    made_with = unbox(paste(R.version.string, toString(paste(packages, sapply(packages, function(p) format(packageVersion(p))))))),
    checks = checked, terms = terms, selection = selection, new = new, predictions = predictions
  ),
  "tests/reference/r_building.json", digits = I(13), dataframe = "values", na = "null", null = "null"
)
