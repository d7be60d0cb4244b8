// Sets the sampled multipliers from `bin_trend`. The program adds the density of sampled gamma scatter.
if (sampled_plants > 0) {
  real shape = inv_square(plant_cv);
  vector[P] z = segment(x, plants_at, P);
  log_plant = log_gamma_like(z, shape + plant_guide) - log(shape + guide_exposure * bin_trend);
  log_prior += log_gamma_multipliers_density(log_plant, shape)
               + log_gamma_like_jacobian(z, shape + plant_guide);
}

if (sampled_bins > 0) {
  vector[B] z = segment(x, bins_at, B);
  vector[P] plant = rep_vector(1, P);
  vector[B] expected;
  if (sampled_plants > 0) {
    plant = exp(log_plant);
  } else if (has_plants) {
    plant = (inv_square(plant_cv) + plant_guide) ./ (inv_square(plant_cv) + guide_exposure * bin_trend);
  }
  expected = bin_trend .* (guide_exposure' * plant + estimate_exposure);
  if (scatter == 1) {
    real shape = inv_square(scatter_sd);
    log_bin = log_gamma_like(z, shape + bin_guide) - log(shape + expected);
    log_prior += log_gamma_like_jacobian(z, shape + bin_guide);
  } else {
    vector[B] known = information(bin_guide, expected);
    vector[B] precision = inv_square(scatter_sd) + known;
    log_bin = known .* log((bin_guide + 0.5) ./ (expected + 0.5)) ./ precision + z .* inv_sqrt(precision);
    log_prior += -0.5 * dot_self(log_bin) / square(scatter_sd) - B * log(scatter_sd * sqrt(2 * pi()))
                 - 0.5 * sum(log(precision));
  }
}
