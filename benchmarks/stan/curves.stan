// Curves with normal noise, whose sd is the last of `theta`.
data {
  #include prior_data.stan
  // 1, growth: limit, gap, rate
  // 2, one compartment: absorption, volume, elimination
  // 3, dose and response: bottom, top, midpoint, steepness
  // 4, a broken line: level, knot, slope, slope
  int kind;
  int N;
  vector[N] y, x, dose;
}
transformed data {
  vector[N] log_x = log(x);
}
parameters {
  array[P] real<lower=low, upper=high> theta;
}
model {
  #include prior_terms.stan
  if (kind == 1) {
    y ~ normal(theta[1] - theta[2] * exp(log(theta[3]) * x), theta[P]);
  } else if (kind == 2) {
    real height = theta[1] / (theta[2] * (theta[1] - theta[3]));
    y ~ normal(height * (dose .* (exp(-theta[3] * x) - exp(-theta[1] * x))), theta[P]);
  } else if (kind == 3) {
    y ~ normal(theta[1] + (theta[2] - theta[1]) * inv_logit(theta[4] * (log_x - log(theta[3]))), theta[P]);
  } else {
    array[N] real line;
    for (n in 1:N) line[n] = fma(x[n] < theta[2] ? theta[3] : theta[4], x[n] - theta[2], theta[1]);
    y ~ normal(line, theta[P]);
  }
}
