# Run from the repository's root: Rscript tests/data/reference.R
library(survival)
options(digits = 9)
channing <- subset(read.csv("datasets/channing.csv"), exit > entry)
follow_up <- with(channing, Surv(entry, exit, event))

women <- survfit(follow_up ~ 1, channing, subset = male == 0, conf.type = "log-log")
print(summary(women, times = c(900, 901, 1020, 1080)), digits = 8)
print(quantile(women, c(0.25, 0.5)))

# The score test of the exact partial likelihood is the log-rank test.
print(coxph(follow_up ~ factor(entry %% 3), channing, ties = "exact", iter.max = 0)$score)
print(concordance(follow_up ~ male, channing, reverse = TRUE)$concordance)

# Cox: a second covariate, strata, robust errors and fractional weights.
channing$late <- channing$entry / 100
channing$third <- channing$entry %% 3
fit <- coxph(follow_up ~ male + late + strata(third), channing, robust = TRUE, id = seq_along(male))
print(c(coef(fit), sqrt(diag(fit$naive.var)), sqrt(diag(fit$var))))
print(cox.zph(fit)$table)
print(summary(survfit(fit, data.frame(male = 1, late = 9, third = 1)), times = c(900, 1000))$surv)
fit <- coxph(follow_up ~ male, channing, weights = 0.5 + third / 3, robust = TRUE, id = seq_along(male))
print(c(coef(fit), sqrt(fit$var)))
