// The priors of `theta`, with mogbn's arguments. The family 0 is uniform.
for (i in 1:P) {
  if (family[i] == 1) {
    theta[i] ~ normal(first[i], second[i]);
  } else if (family[i] == 2) {
    theta[i] ~ cauchy(first[i], second[i]);
  } else if (family[i] == 3) {
    theta[i] ~ lognormal(first[i], second[i]);
  } else if (family[i] == 4) {
    target += (first[i] - 1) * log(theta[i]) - theta[i] / second[i];
  } else if (family[i] == 5) {
    target += (first[i] - 1) * log(theta[i]) + (second[i] - 1) * log1m(theta[i]);
  } else if (family[i] == 6) {  // An sd whose precision has a gamma prior.
    target += (-2 * first[i] - 1) * log(theta[i]) - inv_square(theta[i]) / second[i];
  }
}
