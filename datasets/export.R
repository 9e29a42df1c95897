# Rebuilds channing.csv and aids.csv. Run from this folder: Rscript export.R
data(channing, package = "KMsurv")
write.csv(
  with(channing, data.frame(
    entry = ageentry, exit = age, event = death,
    sex = ifelse(gender == 1, "male", "female"), male = as.integer(gender == 1)
  )),
  "channing.csv", row.names = FALSE, quote = FALSE
)

data(aids, package = "gss")
write.csv(
  with(aids, data.frame(incubation = incu, limit = infe, age = age)),
  "aids.csv", row.names = FALSE, quote = FALSE
)
