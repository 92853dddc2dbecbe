// Series whose errors follow from the past.
data {
  #include prior_data.stan
  // 1, GARCH(1, 1): theta = mean, floor, reaction, and the persistence as a share of 1 - reaction
  // 2, ARMA(1, 1): constant, autoregression, moving average, sd
  int kind;
  int N;
  vector[N] y;
  real first_variance;
}
parameters {
  array[P] real<lower=low, upper=high> theta;
}
model {
  #include prior_terms.stan
  vector[N] state;
  if (kind == 1) {
    real persistence = theta[4] * (1 - theta[3]);
    state[1] = first_variance;
    for (n in 2:N) state[n] = fma(persistence, state[n - 1], fma(theta[3], square(y[n - 1] - theta[1]), theta[2]));
    y ~ normal(theta[1], sqrt(state));
  } else {
    real carried = -theta[3];
    state[1] = y[1] - theta[1] * (1 + theta[2]);
    for (n in 2:N) state[n] = fma(carried, state[n - 1], y[n] - fma(theta[2], y[n - 1], theta[1]));
    target += -0.5 * dot_self(state) / square(theta[4]) - N * log(theta[4]);
  }
}
