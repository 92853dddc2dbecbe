// Generalised linear models, with or without normal random effects. `z` are the coefficients in a basis that makes
// the predictors orthogonal, and `e` the effects.
data {
  #include prior_data.stan
  int kind;  // 1 normal, 2 Student, 3 Bernoulli, 4 Poisson; binomial: 5 logit, 6 probit, 7 complementary log-log
  int N, K, J;
  matrix[N, K + J] design;
  vector[N] shift, y;
  array[N] int count, trials;
  int spare;           // The rows that sufficient statistics have replaced.
  int noise, degrees;  // Places in `theta`. Without a place, the degrees of freedom are known.
  real known_degrees;
  matrix[K, K] prior_design;
  vector[K] prior_mean;
  int centred;
  array[J] int spread;  // The place of each effect's sd.
  matrix[J, K] centre;
}
transformed data {
  int one_spread = J > 0 && min(spread) == max(spread);
  int shifted = dot_self(shift) > 0;
  vector[N] failures = to_vector(trials) - y;
}
parameters {
  array[P] real<lower=low, upper=high> theta;
  vector[K] z;
  vector[J] e;
}
model {
  #include prior_terms.stan
  if (K > 0) prior_mean ~ normal_id_glm(prior_design, 0, z, 1);

  vector[K + J] w;
  if (J == 0) {
    w = z;
  } else if (centred) {
    if (K == 0) e ~ normal(0, theta[spread]);
    else if (one_spread) e ~ normal_id_glm(centre, 0, z, theta[spread[1]]);
    else e ~ normal(centre * z, theta[spread]);
    w = append_row(z, e);
  } else {
    e ~ std_normal();
    if (one_spread) w = append_row(z, theta[spread[1]] * e);
    else w = append_row(z, to_vector(theta[spread]) .* e);
  }

  if (kind == 1) {
    y ~ normal_id_glm(design, 0, w, theta[noise]);
    target += -spare * log(theta[noise]);
  } else if (kind == 2) {
    if (degrees) y ~ student_t(theta[degrees], design * w, theta[noise]);
    else y ~ student_t(known_degrees, design * w, theta[noise]);
  } else if (kind == 3) {
    count ~ bernoulli_logit_glm(design, shift, w);
  } else if (kind == 4) {
    count ~ poisson_log_glm(design, shift, w);
  } else if (kind == 5) {
    count ~ binomial_logit_glm(trials, design, shift, w);
  } else {
    vector[N] eta = design * w;
    if (shifted) eta += shift;
    if (kind == 6) {
      count ~ binomial(trials, Phi(eta));
    } else {
      vector[N] hazard = exp(eta);
      target += dot_product(y, log1m_exp(-hazard)) - dot_product(failures, hazard);
    }
  }
}
