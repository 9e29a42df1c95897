# Run from the repository's root: Rscript tests/data/reporting.R
library(survival)
options(digits = 10)
d <- subset(read.csv("datasets/channing.csv"), exit > entry)
d$late <- d$entry / 100
d$third <- d$entry %% 3
y <- with(d, Surv(entry, exit, event))

# R counts the area from zero, also with start.time.
print(summary(survfit(y ~ male, d, start.time = 816.5), rmean = 1080)$table[, 5:6])
print(summary(survfit(Surv(exit - entry, event) ~ 1, d), rmean = 120)$table[5:6])

show <- function(fit, ...) {
  curve <- summary(survfit(fit, conf.type = "log-log", ...), times = c(900, 1000))
  print(with(curve, cbind(surv, std.err, lower, upper)))
}
new <- data.frame(male = 1, late = 9, third = 1)
show(coxph(y ~ male + late, d), newdata = new)
show(coxph(y ~ male + late, d, ties = "breslow"), newdata = new)
show(coxph(y ~ male + late + strata(third), d), newdata = new)
show(coxph(y ~ male + late, d), newdata = new, start.time = 850.5)

# Ratios, and the Wald test of a factor.
fit <- coxph(y ~ factor(third) + male, d)
print(summary(fit)$conf.int)
b <- coef(fit)[1:2]
print(pchisq(b %*% solve(vcov(fit)[1:2, 1:2], b), 2, lower.tail = FALSE))
print(pyears(Surv(exit - entry, event) ~ male, d, scale = 1)[c("pyears", "event")])
print(quantile(survfit(Surv(exit - entry, 1 - event) ~ male, d), 0.5)$quantile)
