int<lower=1> D;
vector[D] mu;
matrix[D, D] covariance;
real limit;
matrix[0, 0] unused;
