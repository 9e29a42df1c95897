# Writes the files whose names start with r_. Run it in this folder, with haven and survival.
library(haven)
library(survival)
d <- data.frame(
  entry = c(60, 62.5, 70), exit = c(65, 71, 74), status = c(1L, 0L, NA),
  site = c("Zürich", "New \"York\"", NA), born = as.Date(c("1931-03-14", NA, "1940-07-04")),
  stage = factor(c("low", "high", "low"), c("low", "high"))
)
write.table(d, "r_table.txt")
write.table(d, "r_table.tsv", sep = "\t", quote = FALSE)
write.table(d, "r_table_comma.txt", dec = ",")
write.csv2(d, "r_csv2.csv")
saveRDS(d, "r_ascii.rds", ascii = TRUE, compress = FALSE)
saveRDS(tibble::as_tibble(d), "r_tibble.rds", compress = "xz", version = 2)
double <- compiler::cmpfun(function(x) stats::median(x) * 2)
fit <- coxph(Surv(time, status) ~ age, lung[1:20, ])
line <- glm(exit ~ entry, data = d)
save(d, double, fit, line, file = "r_workspace.RData")

odd <- data.frame(id = 1:3, text = as.character(4:6), sorted = sort(c(3, 1, 2)))
odd$flag <- c(TRUE, NA, FALSE)
odd$wait <- as.difftime(c(1, 2, NA), units = "weeks")
odd$big <- bit64::as.integer64(c("9007199254740993", NA, "1"))
odd$latin <- iconv(c("é", "ü", "a"), "UTF-8", "latin1")
odd$inner <- data.frame(a = 1:3, b = c(0.5, 1, 2))
odd$items <- list(1, 1:2, "a")
odd$stage <- labelled(c(2, 1, 3), c(low = 1, medium = 2, high = 3))
odd$bmi <- labelled_spss(c(22, 998, 999), na_range = c(990, Inf))
odd$seen <- as.POSIXct(c("2020-01-01", "2020-07-01", NA), tz = "Europe/Berlin")
saveRDS(odd, "r_columns.rds")
huge <- structure(list(a = 1:1e9), class = "data.frame", row.names = c(NA, -1000000000L))
saveRDS(huge, "r_huge.rds")

write_dta(data.frame(
  age = labelled(c(61, tagged_na("a"), 70), c(refused = tagged_na("a"))),
  bmi = labelled(c(22, 999, 25), c(unknown = 999)),
  stage = labelled(c(2, tagged_na("b"), 1), c(low = 1, high = 2, lost = tagged_na("b")))
), "r_labels.dta")
write_sav(data.frame(bmi = labelled_spss(c(22, 999, 25), c(unknown = 999), 999)), "r_missing.sav")
