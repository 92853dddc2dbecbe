// One unknown with many values, such as a change point, which is summed out and drawn afterwards.
functions {
  // The log likelihood of each value is linear in these.
  vector features(int kind, array[] real theta) {
    if (kind == 1) return [log(theta[1]), theta[1], log(theta[2]), theta[2]]';
    return [log(theta[1]), log1m(theta[1])]';
  }
}
data {
  #include prior_data.stan
  int kind;  // 1, theta = two Poisson rates; 2, a binomial chance
  int N;
  vector[N] log_weight;
  matrix[N, 2 * P] statistics;
  vector[N] start, width;  // A value may stand for an interval on which the likelihood is constant.
}
parameters {
  array[P] real<lower=low, upper=high> theta;
}
model {
  #include prior_terms.stan
  target += log_sum_exp(log_weight + statistics * features(kind, theta));
}
generated quantities {
  int n = categorical_logit_rng(log_weight + statistics * features(kind, theta));
  real unknown = start[n] + width[n] * uniform_rng(0, 1);
}
