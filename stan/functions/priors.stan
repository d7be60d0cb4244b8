// Priors are written as maps from standard normal variables, so they need no normalising constants,
// and a posterior that the data say little about is close to a standard normal.

// A standard normal, cut to the quantiles between `low` and `high`.
real cut_normal(real x, real low, real high) {
  return inv_Phi(low + (high - low) * Phi(x));
}

// A standard normal cut at 3 either way. Uncut, several trends have no finite mean beyond the data.
real within_three(real x) {
  return cut_normal(x, 0.0013498980316300933, 0.9986501019683699);
}

// The default priors: a trend's parameters for ages divided by the oldest, up to a common factor.
vector default_theta(int trend, vector x) {
  if (trend == 2) {
    real w = Phi(x[1]);
    return [Phi(-x[1]), 2 * w]';
  } else if (trend == 3) {
    return [0, 2 * within_three(x[1])]';
  } else if (trend == 4) {
    real k = exp(0.6 * within_three(x[1]));
    return [k, k - 1]';
  } else if (trend == 5) {
    return [1, exp(0.6 * within_three(x[1]))]';
  } else if (trend == 6) {
    real early = 0.3 + 0.7 * Phi(x[2]);
    real late = 1 + exp(1.2 + 0.5 * within_three(x[3]));
    return [exp(log(Phi(x[1])) / early), early, exp(log(Phi(-x[1])) / late), late]';
  } else if (trend == 7) {
    real growth = exp(1.1 + 0.5 * within_three(x[2]));
    real decay = exp(2 + within_three(x[3]));
    return [Phi(x[1]) * growth / expm1(growth), growth, Phi(-x[1]) * decay / log1p(decay), decay]';
  } else if (trend == 8) {
    real onset = 0.95 * sqrt(Phi(x[2]));
    real rise_by_oldest_age = exp(1.4 + 0.8 * within_three(x[1]));
    return [1, rise_by_oldest_age / (1 - onset), onset]';
  } else {
    real second = 0.5 * within_three(x[1]);
    real third = second + 0.5 * within_three(x[2]);
    return [1, exp(second), exp(third), exp(third + 0.5 * within_three(x[3]))]';
  }
}

// prior: the mean and sd of the logarithm, then the two quantiles that cut it.
real lognormal_spread(real x, vector prior) {
  return exp(prior[1] + prior[2] * cut_normal(x, prior[3], prior[4]));
}

// The log density of a level's logarithm. family: 1 gamma, 2 beta, 3 lognormal.
// prior: the family's two parameters and the log normalising constant.
real log_level_density(real log_level, int family, vector prior) {
  if (family == 1) return prior[3] + prior[1] * log_level - prior[2] * exp(log_level);
  else if (family == 2) return prior[3] + prior[1] * log_level + (prior[2] - 1) * log1m_exp(log_level);
  else return prior[3] - 0.5 * square((log_level - prior[1]) / prior[2]);
}

// The quantile function of a histogram whose bar j spans edges[j..j+1] and shares[j..j+1].
real histogram_quantile(real q, vector edges, vector shares) {
  int n = rows(edges) - 1;
  vector[n] filled = fmin(fmax((q - head(shares, n)) ./ (tail(shares, n) - head(shares, n)), 0), 1);
  return edges[1] + dot_product(filled, tail(edges, n) - head(edges, n));
}
