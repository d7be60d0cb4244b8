// Adds the estimates, and places the start of the power posterior.
if (J > 0) {
  vector[J] log_value = log(tail(curve, J));
  if (sampled_bins > 0) log_value += log_bin[estimate_bin];
  if (on_odds) log_value = log_inv_logit(log_value);
  log_likelihood -= 0.5 * dot_product(estimate_precision, square(log_estimate - log_value));
}
if (R > 0) {
  log_start = reference_log_constant - 0.5 * dot_self(reference_whitener * (x - reference_mean));
  log_ratio = log_prior + log_likelihood - log_start;
} else {
  log_start = log_prior + start_shift;
  log_ratio = log_likelihood - start_shift;
}
