// A multivariate normal, cut off above `limit` in its first coordinate.
data {
  #include parts/data.stan
}
parameters {
  vector[D] x;
}
transformed parameters {
  real total = sum(x);
  matrix[2, D] multiples = [x', 2 * x'];
  vector[0] nothing;
}
model {
  if (x[1] > limit) reject("over the limit");
  target += multi_normal_lpdf(x | mu, covariance);
}
