// Sets theta, the spreads, and `curve`: the trend over each interval.
real log_prior = 0;
real start_shift = 0;
real level;
vector[B * parts + J] curve;

if (plants_at > has_level + 1) log_prior += std_normal_lpdf(x[(has_level + 1):(plants_at - 1)] | );
if (has_level) {
  if (level_family <= 3) {
    vector[1] guide_shape = head(level_guide, 1);
    real y = sum(log_gamma_like(head(x, 1), guide_shape)) - log(level_guide[2]);
    real log_value = on_odds ? log_inv_logit(y) : y - log_level_unit;
    real log_density = log_level_density(log_value, level_family, level_prior);
    log_prior += log_density + log_gamma_like_jacobian(head(x, 1), guide_shape);
    if (on_odds) log_prior += log1m_inv_logit(y);
    if (from_prior) start_shift = log_level_density(log_value, level_family, level_start) - log_density;
    level = exp(y);
  } else {
    real value = histogram_quantile(Phi(x[1]), histogram_edges, histogram_shares);
    if (level_family == 5) value = exp(value);
    log_prior += std_normal_lpdf(x[1] | );
    level = on_odds ? value / (1 - value) : value * exp(log_level_unit);
  }
  if (free > 0) theta = default_theta(trend, segment(x, 2, free));
  else theta = rep_vector(1, K);
} else {
  theta = range_low + (range_high - range_low) .* Phi(head(x, K));
}
curve = trend_mean(trend, theta, knots, lo, hi);
if (has_level) curve_scale = level / dot_product(shape_weight, curve);
else curve_scale = range_scale;
curve = curve_scale * curve;

if (has_scatter) {
  if (scatter_is_uniform) {
    scatter_sd = scatter_prior[1] + (scatter_prior[2] - scatter_prior[1]) * Phi(x[scatter_at]);
  } else {
    scatter_sd = lognormal_spread(x[scatter_at], scatter_prior);
  }
}
if (has_plants) plant_cv = lognormal_spread(x[plant_cv_at], plant_prior);
