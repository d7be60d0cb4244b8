// A uniform variable between low and high, from a standard logistic one.
real within(real x, real low, real high) {
  return low + (high - low) * inv_logit(x);
}

// The sums of consecutive runs of values, which end at the positions `last`.
vector sum_by_unit(vector values, array[] int last) {
  vector[size(last)] running = cumulative_sum(values)[last];
  return running - head(append_row(0, running), size(last));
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
  row_vector[11] nodes = [-6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4];
  matrix[n, 11] offsets = rep_matrix(peak, 11) .* expm1(spacing * nodes);
  matrix[n, 11] weights = exp((shape .* spacing) * nodes + offsets .* (rep_matrix(slope, 11) - 0.5 * offsets));
  matrix[n, 11] weighted = weights .* offsets;
  vector[11] ones = rep_vector(1, 11);
  vector[n] total = weights * ones + left_weight;
  vector[n] shift = (weighted * ones + left_weight .* left) ./ total;
  vector[n] second = ((weighted .* offsets) * ones + left_weight .* square(left)) ./ total;
  vector[n] log_density = shape .* log(rate .* peak) - lgamma(shape) - rate .* peak
                          - 0.5 * (square(rise - peak) + log(2 * pi())) + log(spacing .* total);
  return append_col(log_density, append_col(rise - peak - shift, second - square(shift)));
}

// Gamma processes that start at 0 and are read with normal errors. Readings come in rounds, one for each
// lane; `continues` is 0 where a lane starts on a new unit. `shape` is that of the increment.
// The columns are each reading's log likelihood, and the mean and variance of the true value after it.
// That value is then taken as normal, which is exact both without errors and for normal increments.
matrix filter_paths(vector value, vector continues, vector shape, vector rate, real noise_sd, int lanes,
                    int rounds) {
  vector[lanes * rounds] log_likelihoods;
  vector[lanes * rounds] levels;
  vector[lanes * rounds] variances;
  vector[lanes] level = rep_vector(0, lanes);
  vector[lanes] variance = rep_vector(0, lanes);
  real noise = square(noise_sd);
  for (r in 1 : rounds) {
    int first = (r - 1) * lanes + 1;
    int last = r * lanes;
    vector[lanes] spread = sqrt(continues[first : last] .* variance + noise);
    vector[lanes] gain = noise ./ spread;
    vector[lanes] rise = value[first : last] - continues[first : last] .* level;
    matrix[lanes, 3] error = gamma_plus_normal(rise ./ spread, shape[first : last], rate[first : last] .* spread);
    level = value[first : last] - gain .* col(error, 2);
    variance = noise + square(gain) .* (col(error, 3) - 1);
    log_likelihoods[first : last] = col(error, 1) - log(spread);
    levels[first : last] = level;
    variances[first : last] = variance;
  }
  return append_col(log_likelihoods, append_col(levels, variances));
}
