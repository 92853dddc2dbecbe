// Normal models with their random effects integrated out. The data are rotated, so that they are independent and
// their variances are linear in the squares of `theta`. The effects that are asked for are drawn afterwards.
data {
  #include prior_data.stan
  int N, K, T;
  matrix[N, K] design;
  vector[N] y, known_variance;
  matrix[N, P] variance;
  int spare;  // The rows that sufficient statistics have replaced.
  int noise;  // The place of their sd in `theta`, or 0 if it is known.
  matrix[K, K] prior_design;
  vector[K] prior_mean;
  matrix[T, P] own_variance;
  array[T] matrix[N, P] covariance;
}
parameters {
  array[P] real<lower=low, upper=high> theta;
  vector[K] z;
}
model {
  #include prior_terms.stan
  vector[N] sds = sqrt(known_variance + variance * square(to_vector(theta)));
  if (K > 0) {
    prior_mean ~ normal_id_glm(prior_design, 0, z, 1);
    y ~ normal_id_glm(design, 0, z, sds);
  } else {
    y ~ normal(0, sds);
  }
  if (noise) target += -spare * log(theta[noise]);
}
generated quantities {
  vector[T] effect;
  for (t in 1:T) {
    vector[P] squares = square(to_vector(theta));
    vector[N] shared = covariance[t] * squares;
    vector[N] gain = shared ./ (known_variance + variance * squares);
    real left = own_variance[t] * squares - dot_product(gain, shared);
    effect[t] = dot_product(gain, K > 0 ? y - design * z : y) + sqrt(fmax(left, 0)) * std_normal_rng();
  }
}
