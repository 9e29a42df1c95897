# Simulates cohort_small.csv, and writes what R's survival package makes of it to cohort_values.csv.
# Run from this folder. Times have one decimal, so entries, events and censorings all tie.
library(survival)
set.seed(18)
n <- 400
x <- rbinom(n, 1, 0.5)
z <- round(rnorm(n), 2)
first <- rexp(n, 0.15 * exp(0.6 * x + 0.3 * z))
second <- rexp(n, 0.12)
entry <- round(pmax(runif(n, -1, 4), 0), 1)
end <- entry + rexp(n, 0.15)
people <- data.frame(
  entry, exit = ceiling(pmin(first, second, end) * 10) / 10,
  status = ifelse(end < pmin(first, second), 0, ifelse(first < second, 1, 2)),
  x, z, centre = sample(3, n, TRUE), w = round(exp(rnorm(n, 0.5 * x, 0.5)), 2)
)
people <- head(subset(people, exit > entry), 180)
people$id <- seq_len(nrow(people))

# Two rows for those who start a treatment; for some of them it begins after a gap.
start <- round(people$entry + rexp(nrow(people), 0.4), 1)
two <- start > people$entry & start < people$exit
before <- transform(people[two, ], exit = start[two], status = 0, treated = 0)
resumes <- round(ifelse(people$id %% 5 == 0 & start + 0.35 < people$exit, start + 0.3, start), 1)
after <- transform(people, entry = ifelse(two, resumes, entry), treated = as.integer(two))
rows <- rbind(before, after)
rows <- rows[order(rows$id, rows$entry), ]
write.csv(rows, "cohort_small.csv", row.names = FALSE, quote = FALSE)

values <- NULL
keep <- function(name, ...) values <<- rbind(values, data.frame(name, value = unname(c(...))))
keep_fit <- function(name, fit) keep(name, coef(fit), sqrt(diag(vcov(fit))))
times <- c(1, 2.5, 4, 8)
rows$event <- rows$status == 1
people$event <- people$status == 1

model <- Surv(entry, exit, event) ~ treated + x + z
keep_fit("cox", coxph(model, rows))
keep_fit("cox robust", coxph(model, rows, cluster = id))
keep_fit("cox weighted", coxph(model, rows, weights = w, cluster = id))
keep_fit("cox weighted breslow", coxph(model, rows, weights = w, cluster = id, ties = "breslow"))
keep_fit("cox weighted centres", coxph(model, rows, weights = w, cluster = centre))
keep_fit("cox strata", coxph(Surv(entry, exit, event) ~ z + strata(treated), rows))
keep("concordance", concordance(coxph(model, rows))$concordance)
keep("zph", cox.zph(coxph(model, rows), "identity")$table[, "chisq"])

curve <- survfit(Surv(entry, exit, event) ~ 1, rows, weights = w, id = id, robust = TRUE)
with(summary(curve, times), keep("curve weighted", surv, std.err))

# With the gaps closed, since survfit takes no gap in a subject with several states.
state <- function(name, data, ...) {
  fit <- survfit(Surv(entry, exit, factor(status)) ~ 1, data, id = id, weights = w, ...)
  with(summary(fit, times[times > 2]), keep(name, pstate[, 2], std.err[, 2], pstate[, 3]))
}
state("incidence", transform(people, w = 1))
state("incidence weighted", people)
state("incidence given", transform(subset(people, exit > 2), w = 1, entry = pmax(entry, 2)))

for (rho in c(0, 1)) {
  test <- survdiff(Surv(exit, event) ~ centre + strata(x), people, rho = rho)
  keep(paste("survdiff", rho), test$chisq, rowSums(test$obs), rowSums(test$exp))
}
score <- Surv(entry, exit, event) ~ factor(centre) + strata(x)
keep("score exact", coxph(score, people, ties = "exact", iter.max = 0)$score)
keep("score robust", coxph(score, rows, weights = w, cluster = id, ties = "breslow")$rscore)

fine_gray <- function(name, times_of, ties = "efron") {
  long <- finegray(update(times_of, ~ x + z + id), people, id = id, etype = "1")
  fit <- coxph(
    Surv(fgstart, fgstop, fgstatus) ~ x + z, long, weights = fgwt, cluster = id, ties = ties
  )
  keep_fit(name, fit)
  keep(paste(name, "risk"), 1 - summary(survfit(fit, data.frame(x = 1, z = 0.5)), times)$surv)
}
fine_gray("fine-gray", Surv(entry, exit, factor(status)) ~ 1)
fine_gray("fine-gray breslow", Surv(entry, exit, factor(status)) ~ 1, "breslow")
fine_gray("fine-gray censored", Surv(exit, factor(status)) ~ 1)

write.csv(values, "cohort_values.csv", row.names = FALSE, quote = FALSE)
