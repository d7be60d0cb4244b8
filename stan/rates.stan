// Failures in time: Poisson counts about a trend in age, with gamma multipliers for the plants.
functions {
  #include functions/trends.stan
  #include functions/priors.stan
  #include functions/effects.stan
}
data {
  #include blocks/data.stan
  matrix[P, B] exposure;  // as shares of the total, so the curve is in failures per total exposure
}
transformed data {
  int on_odds = 0;
  matrix[B, P] exposure_by_bin = exposure';
  #include blocks/layout.stan
}
parameters {
  vector[D] x;
}
transformed parameters {
  #include blocks/outputs.stan
  {
    #include blocks/curve.stan
    vector[B] bin_trend = head(curve, B);
    #include blocks/multipliers.stan

    vector[B] rate = bin_trend;
    real log_likelihood;
    if (sampled_bins > 0) {
      rate = bin_trend .* exp(log_bin);
      if (scatter == 1) log_prior += log_gamma_multipliers_density(log_bin, inv_square(scatter_sd));
    }
    log_likelihood = log_constant + dot_product(bin_failures, log(rate + 1e-300));

    // Gamma multipliers on one side, bins or plants, integrate out given those on the other.
    if (scatter == 1 && sampled_bins == 0) {
      vector[P] plant = rep_vector(1, P);
      if (sampled_plants > 0) {
        plant = exp(log_plant);
        log_likelihood += dot_product(plant_failures, log_plant);
      }
      log_likelihood += gamma_mixed(bin_failures, rate .* (exposure_by_bin * plant), inv_square(scatter_sd));
    } else if (has_plants) {
      log_likelihood += gamma_mixed(plant_failures, exposure * rate, inv_square(plant_cv));
    } else {
      log_likelihood -= dot_product(col(exposure_by_bin, 1), rate);
    }
    #include blocks/tempering.stan
  }
}
model {
  target += log_start + power * log_ratio;
}
