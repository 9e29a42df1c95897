# One R peer on one file: Rscript peer.R PACKAGE TASK FILE. Prints the seconds, then the answer.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
values <- readBin(arguments[3], "double", file.size(arguments[3]) / 8)
frame <- as.data.frame(matrix(values, ncol = 6, byrow = TRUE))
names(frame) <- c("entry", "exit", "event", "x1", "x2", "x3")

# timefix would tie times that differ by less than 1e-8, and so change the data.
run <- switch(arguments[2],
  product_limit = function(data) {
    fit <- survfit(Surv(entry, exit, event) ~ 1, data, conf.type = "log-log", timefix = FALSE)
    fit$surv[findInterval(c(0.5, 1, 2), fit$time)]
  },
  cox = function(data) coef(coxph(Surv(entry, exit, event) ~ x1 + x2 + x3, data, timefix = FALSE)),
  cumulative_incidence = function(data) {
    model <- Surv(entry, exit, factor(event)) ~ 1
    fit <- survfit(model, data, id = seq_len(nrow(data)), conf.type = "log-log", timefix = FALSE)
    at <- findInterval(c(0.5, 1, 2), fit$time)
    c(fit$pstate[at, 2], fit$std.err[at, 2])
  },
  fine_gray = function(data) {
    data$id <- seq_len(nrow(data))
    long <- finegray(Surv(entry, exit, factor(event)) ~ ., data, id = id, timefix = FALSE)
    model <- Surv(fgstart, fgstop, fgstatus) ~ x1 + x2 + x3
    fit <- coxph(model, long, weights = fgwt, cluster = id, timefix = FALSE)
    c(coef(fit), sqrt(diag(vcov(fit))))
  },
  additive = function(data) {
    model <- Surv(entry, exit, event) ~ const(x1) + const(x2) + const(x3)
    aalen(model, data, n.sim = 0, robust = 0)$gamma
  }
)
invisible(run(head(frame, 200)))
started <- Sys.time()
answer <- run(frame)
cat(format(c(as.numeric(Sys.time() - started, units = "secs"), answer), digits = 15))
