# Simulates flows among 12 squares in 3 years, and fits them with fixest. Run it in this folder.
library(fixest)
set.seed(1)
areas <- expand.grid(code = 0:11, year = 2001:2003)
areas$income <- round(exp(rnorm(36, 3, 0.4)), 2)
d <- subset(expand.grid(origin = 0:11, destination = 0:11, year = 2001:2003), origin != destination)
across <- abs(d$origin %% 4 - d$destination %% 4)
up <- abs(d$origin %/% 4 - d$destination %/% 4)
d$km <- sqrt(across^2 + up^2)
d$contiguous <- as.numeric(pmax(across, up) == 1)
d$income <- areas$income[d$destination + 1 + 12 * (d$year - 2001)]
d$fare <- round(runif(nrow(d)), 2)
level <- exp(rnorm(12, 0, 0.5))[d$origin + 1] * rgamma(nrow(d), 3, 3)
d$flow <- rpois(nrow(d), 0.3 * level * d$income * exp(-d$fare) / d$km^2)
# Nobody leaves area 3, and nobody arrives in area 7.
d$flow[d$origin == 3 | d$destination == 7] <- 0
d$pair <- 12 * d$origin + d$destination
groups <- c(both = "origin + destination", origin = "origin", destination = "destination", pair = "pair")
values <- NULL
for (effects in c(names(groups), "none")) {
  terms <- if (effects == "pair") "" else "log(km) + contiguous +"
  fixed <- if (effects == "none") "" else paste("|", groups[effects])
  fit <- fepois(as.formula(paste("flow ~", terms, "log(income) + fare", fixed)), d,
                glm.tol = 1e-12, fixef.tol = 1e-11, glm.iter = 100)
  for (cluster in c(names(groups), "")) {
    errors <- if (cluster == "") se(fit, vcov = "hetero", ssc = ssc(FALSE, "none", FALSE))
              else se(fit, cluster = as.formula(paste("~", groups[cluster])))
    values <- rbind(values, data.frame(effects, cluster, term = names(coef(fit)),
      estimate = coef(fit), standard_error = as.numeric(errors), deviance = deviance(fit)))
  }
}
write.csv(values, "gravity_fixest.csv", row.names = FALSE)
write.csv(areas, "gravity_areas.csv", row.names = FALSE)
write.csv(d[c("origin", "destination", "year", "fare", "flow")], "gravity_flows.csv", row.names = FALSE)
