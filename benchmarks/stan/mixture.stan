// Two normal components, with their labels summed out.
data {
  #include prior_data.stan
  // 1, theta = mean, mean, sd, sd, share
  // 2, two lines: intercept, intercept, slope, slope, sd, share
  // 3, hidden Markov: mean, mean, and each state's chance to stay
  int kind;
  int N, T;
  vector[N] y, x;  // In a hidden Markov model, x is the known sd.
  int in_order;    // Whether the first mean is known to be the smaller.
  real first_chance;
  array[T] int asked;
}
transformed data {
  // The log odds of a label are linear in these, so the sum over the labels is that of a logistic regression.
  matrix[N, 2] powers = append_col(y, square(y));
  matrix[N, 4] products = append_col(append_col(y, x .* y), append_col(x, square(x)));
  matrix[N, 1] predictor = to_matrix(x);
  array[N] int zeros = zeros_int_array(N);
}
parameters {
  array[P] real<lower=low, upper=high> theta;
}
model {
  #include prior_terms.stan
  if (in_order && theta[1] > theta[2]) target += negative_infinity();
  if (kind == 1) {
    real a = inv_square(theta[3]);
    real b = inv_square(theta[4]);
    real level = logit(theta[5]) + 0.5 * (log(a / b) + b * square(theta[2]) - a * square(theta[1]));
    target += N * log1m(theta[5]);
    target += -bernoulli_logit_glm_lpmf(zeros | powers, level, [a * theta[1] - b * theta[2], 0.5 * (b - a)]');
    y ~ normal(theta[2], theta[4]);
  } else if (kind == 2) {
    real level = logit(theta[6]) + 0.5 * (square(theta[2]) - square(theta[1])) / square(theta[5]);
    vector[4] slopes = [theta[1] - theta[2], theta[3] - theta[4], theta[2] * theta[4] - theta[1] * theta[3],
                        0.5 * (square(theta[4]) - square(theta[3]))]';
    target += N * log1m(theta[6]) - bernoulli_logit_glm_lpmf(zeros | products, level, slopes / square(theta[5]));
    y ~ normal_id_glm(predictor, theta[2], [theta[4]]', theta[5]);
  } else {
    // The forward recursion on the first state's probability, which is faster than hmm_marginal for two states.
    real ahead = first_chance;
    real back = 1 - theta[4];
    real memory = theta[3] - back;
    vector[N] odds = exp((theta[1] - theta[2]) * (y - 0.5 * (theta[1] + theta[2])) ./ square(x));
    vector[N] total;
    for (n in 1:N) {
      real joint = ahead * odds[n];
      total[n] = joint + (1 - ahead);
      ahead = fma(memory, joint / total[n], back);
    }
    y ~ normal(theta[2], x);
    target += sum(log(total));
  }
}
generated quantities {
  vector[T] share;  // Of the first line, in the rows that are asked for.
  for (t in 1:T) {
    real a = square(y[asked[t]] - theta[1] - theta[3] * x[asked[t]]);
    real b = square(y[asked[t]] - theta[2] - theta[4] * x[asked[t]]);
    share[t] = inv_logit(logit(theta[6]) + 0.5 * (b - a) / square(theta[5]));
  }
}
