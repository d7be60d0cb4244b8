// Multipliers for plants and bins. Each is sampled relative to its approximate conditional posterior,
// so that its variable is near a standard normal whether the data are few or many. The approximation
// affects speed alone: the Jacobians are exact.

// Takes a standard normal close to the logarithm of a gamma(shape, 1) variable, for any shape.
vector log_gamma_like(vector z, vector shape) {
  return log(shape + 0.5) + z .* inv_sqrt(shape + 3) + log_inv_logit(1.7 * z) ./ shape;
}

real log_gamma_like_jacobian(vector z, vector shape) {
  return sum(log(inv_sqrt(shape + 3) + 1.7 * (inv_logit(-1.7 * z) ./ shape)));
}

// The log density of the logarithms of gamma multipliers with mean 1 and this shape.
real log_gamma_multipliers_density(vector log_multiplier, real shape) {
  return rows(log_multiplier) * (shape * log(shape) - lgamma(shape))
         + shape * sum(log_multiplier - exp(log_multiplier));
}

// How sharply a bin's data fix its lognormal multiplier, as a precision.
vector information(vector count, vector expected) {
  return count + 0.5 * (expected ./ (1 + expected));
}

// The log of the mean of prod(m^count exp(-m expected)) over gamma multipliers m with mean 1.
real gamma_mixed(vector count, vector expected, real shape) {
  return sum(lgamma(shape + count)) - rows(count) * lgamma(shape) - sum(count) * log(shape)
         - dot_product(shape + count, log1p(expected / shape));
}

// Beta scatter has mean odds / (1 + odds), and an sd of about 1 / sqrt(shape) in the log odds.
// The floor keeps the gradient accurate where a trend falls to nothing.
vector beta_successes(vector odds, real shape) {
  return shape * (1 + inv(odds + 1e-11));
}

real log_beta_odds_density(vector scattered, vector odds, real shape) {
  vector[rows(odds)] alpha = shape * (1 + odds);
  vector[rows(odds)] beta = beta_successes(odds, shape);
  return dot_product(alpha, log(scattered)) - dot_product(alpha + beta, log1p(scattered))
         - sum(lbeta(alpha, beta));
}

real beta_mixed(vector count, vector demands, vector odds, real shape) {
  vector[rows(odds)] alpha = shape * (1 + odds);
  vector[rows(odds)] beta = beta_successes(odds, shape);
  return sum(lbeta(alpha + count, beta + (demands - count)) - lbeta(alpha, beta));
}
