// A uniform variable between low and high, from a standard logistic one.
real within(real x, real low, real high) {
  return low + (high - low) * inv_logit(x);
}

// Adds up, for each unit, values that are laid out in rounds.
vector sum_by_unit(vector values, array[] int in_round, int units) {
  vector[units] total = rep_vector(0, units);
  int first = 1;
  for (r in 1 : size(in_round)) {
    total[1 : in_round[r]] += segment(values, first, in_round[r]);
    first += in_round[r];
  }
  return total;
}

// For rise = G + e, with G gamma(shape, rate) and e standard normal, the columns are the log density
// of the rise, and the mean and variance of e given it.
// The trapezoid rule in log G, about the integrand's peak. One more node stands for all to the left,
// a geometric series, which holds most of the mass when a unit with a small shape has stalled.
matrix gamma_plus_normal(vector rise, vector shape, vector rate) {
  int n = rows(rise);
  vector[n] pull = rise - rate;
  vector[n] root = sqrt(shape + 1);
  vector[n] peak = root .* exp(asinh(0.5 * pull ./ root));
  vector[n] spacing = inv_sqrt(square(peak) + shape + 1);
  vector[n] slope = pull - peak;
  vector[n] left = peak .* (exp(-6.5 * spacing) .* shape ./ (shape + 1) - 1);
  vector[n] left_weight = exp(-7 * shape .* spacing - log1m_exp(-shape .* spacing)
                              + left .* (slope - 0.5 * left));
  matrix[n, 11] steps = spacing * [-6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4];
  matrix[n, 11] offsets = diag_pre_multiply(peak, expm1(steps));
  matrix[n, 11] weights = exp(diag_pre_multiply(shape, steps) + diag_pre_multiply(slope, offsets)
                              - 0.5 * square(offsets));
  matrix[n, 11] weighted = weights .* offsets;
  vector[11] ones = rep_vector(1, 11);
  vector[n] total = weights * ones + left_weight;
  vector[n] shift = (weighted * ones + left_weight .* left) ./ total;
  vector[n] second = ((weighted .* offsets) * ones + left_weight .* square(left)) ./ total;
  vector[n] log_density = shape .* log(rate .* peak) - lgamma(shape) - rate .* peak
                          - 0.5 * (square(rise - peak) + log(2 * pi())) + log(spacing .* total);
  return append_col(log_density, append_col(rise - peak - shift, second - square(shift)));
}

// Gamma processes that start at 0 and are read with normal errors. For each unit, the columns are the
// log likelihood, and the mean and variance of the true value at its last reading.
// After each reading the true value is taken as normal, with its exact mean and variance. That is
// exact both without errors and for nearly normal increments.
matrix filter_paths(vector value, vector shape, vector rate, real noise_sd, array[] int in_round) {
  int units = rows(rate);
  vector[units] log_likelihood = rep_vector(0, units);
  vector[units] level = rep_vector(0, units);
  vector[units] variance = rep_vector(0, units);
  vector[units] shape_so_far = rep_vector(0, units);
  real noise = square(noise_sd);
  int first = 1;
  for (r in 1 : size(in_round)) {
    int n = in_round[r];
    vector[n] reading = segment(value, first, n);
    vector[n] spread = sqrt(head(variance, n) + noise);
    vector[n] gain = noise ./ spread;
    matrix[n, 3] error = gamma_plus_normal((reading - head(level, n)) ./ spread,
                                           segment(shape, first, n) - head(shape_so_far, n),
                                           head(rate, n) .* spread);
    log_likelihood[1 : n] += col(error, 1) - log(spread);
    level[1 : n] = reading - gain .* col(error, 2);
    variance[1 : n] = noise + square(gain) .* (col(error, 3) - 1);
    shape_so_far[1 : n] = segment(shape, first, n);
    first += n;
  }
  return append_col(log_likelihood, append_col(level, variance));
}
