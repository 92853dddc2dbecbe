// Counts with a hidden cause in each row, which is integrated out.
data {
  #include prior_data.stan
  // 1, Poisson counts with gamma rates: theta = shape, inverse scale
  // 2, binomial counts with extra zeros: the logits of a success and of an extra zero
  int kind;
  int N, T;
  array[N] int count;
  vector[N] x;  // The exposure, or the trials.
  array[T] int asked;
}
transformed data {
  int zeros = 0;
  for (n in 1:N) zeros += count[n] == 0;
  vector[zeros] zero_trials = x[head(sort_indices_asc(count), zeros)];
  real successes = sum(count);
  real failures = sum(x) - sum(zero_trials) - successes;
}
parameters {
  array[P] real<lower=low, upper=high> theta;
}
model {
  #include prior_terms.stan
  if (kind == 1) {
    count ~ neg_binomial(theta[1], theta[2] ./ x);
  } else {
    real log_failure = log1m_inv_logit(theta[1]);
    target += successes * theta[1] + (successes + failures) * log_failure;
    target += (N - zeros) * -theta[2] + N * log_inv_logit(theta[2]);
    target += sum(log1p_exp(zero_trials * log_failure - theta[2]));
  }
}
generated quantities {
  vector[T] rate;
  for (t in 1:T) rate[t] = gamma_rng(theta[1] + count[asked[t]], theta[2] + x[asked[t]]);
}
