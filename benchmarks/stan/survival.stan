// Weibull lifetimes, of which some are censored.
data {
  #include prior_data.stan
  int kind;  // 1, theta = shape, and each group's log hazard; 2, shape and scale
  int N;
  vector[N] y, failed;
  matrix[N, P - 1] member;
}
transformed data {
  // The log hazards are sampled at the typical time, where they depend least on the shape.
  real typical = mean(log(y));
  vector[N] age = log(y) - typical;
  real failures = sum(failed);
  real failed_age = dot_product(failed, age);
  vector[P - 1] group_failures = member' * failed;
}
parameters {
  array[P] real<lower=low, upper=high> raw;
}
transformed parameters {
  array[P] real theta = raw;
  if (kind == 1) {
    for (i in 2:P) theta[i] -= typical * raw[1];
  }
}
model {
  #include prior_terms.stan
  target += failures * log(raw[1]) + failed_age * raw[1];
  if (kind == 1) {
    vector[P - 1] level = to_vector(raw[2:P]);
    target += dot_product(group_failures, level) - sum(exp(member * level + raw[1] * age));
  } else {
    real level = raw[1] * (typical - log(raw[2]));
    target += failures * level - sum(exp(level + raw[1] * age));
  }
}
