// Failures on demand: binomial counts, with the trend and every multiplier acting on the odds.
// Demands may be fractional.
functions {
  #include functions/trends.stan
  #include functions/priors.stan
  #include functions/effects.stan
}
data {
  #include blocks/data.stan
  vector[B] bin_demands;
  int<lower=0> C;  // cells with demands, if plants vary
  array[C] int<lower=1, upper=P> cell_plant;
  array[C] int<lower=1, upper=B> cell_bin;
  vector[C] cell_demands;
}
transformed data {
  int on_odds = 1;
  vector[parts] part_ones = rep_vector(1, parts);
  #include blocks/layout.stan
}
parameters {
  vector[D] x;
}
transformed parameters {
  #include blocks/outputs.stan
  {
    #include blocks/curve.stan
    vector[B] bin_trend;
    if (parts == 1) {
      bin_trend = head(curve, B);
    } else {
      // It is the probability that is averaged over a bin, not the odds.
      vector[B * parts] part_odds = head(curve, B * parts);
      vector[B * parts] working = inv(1 + part_odds);
      bin_trend = (to_matrix(part_odds .* working, B, parts) * part_ones)
                  ./ (to_matrix(working, B, parts) * part_ones);
    }
    #include blocks/multipliers.stan

    vector[B] odds = bin_trend;
    real log_likelihood = log_constant;
    if (sampled_bins > 0) {
      odds = bin_trend .* exp(log_bin);
      if (scatter == 1) log_prior += log_beta_odds_density(odds, bin_trend, inv_square(scatter_sd));
    }

    if (scatter == 1 && sampled_bins == 0) {
      log_likelihood += beta_mixed(bin_failures, bin_demands, odds, inv_square(scatter_sd));
    } else if (has_plants) {
      vector[P] plant = exp(log_plant);
      log_likelihood += dot_product(bin_failures, log(odds + 1e-300)) + dot_product(plant_failures, log_plant)
                        - dot_product(cell_demands, log1p(plant[cell_plant] .* odds[cell_bin]));
    } else {
      log_likelihood += dot_product(bin_failures, log(odds + 1e-300)) - dot_product(bin_demands, log1p(odds));
    }
    #include blocks/tempering.stan
  }
}
model {
  target += log_start + power * log_ratio;
}
