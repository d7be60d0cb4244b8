// A gamma process whose shape function is a power of age (da Silva).
// Ages and values arrive divided by a reference age and a reference value.
functions {
  #include functions/deterioration.stan
}
data {
  int<lower=0, upper=1> paths;
  int<lower=0> N;  // readings, by unit and then by age
  vector[N] log_age;
  vector[N] value;
  array[N] int<lower=1> unit;
  int<lower=0> U;  // 0 unless paths
  array[U] int<lower=1> last;  // each unit's last reading
  // The filter runs along several lanes at once, each holding whole units end to end.
  int<lower=0> lanes;
  int<lower=0> rounds;
  array[lanes * rounds] int<lower=1> reading;  // in each cell, round by round
  array[lanes * rounds] int<lower=1> previous;  // the reading before it, where `continues`
  vector[lanes * rounds] continues;
  vector[lanes * rounds] used;  // 0 in the cells that only fill a lane
  array[U] int<lower=1> last_cell;
  real<lower=0> noise_floor;
  int<lower=0> E;
  vector[E] estimate_log_age;
  vector[E] estimate_log_median;
  vector<lower=0>[E] estimate_sd;
  // Scale, shape and rate, where their priors are uniform.
  array[3] int<lower=0, upper=1> ranged;
  vector[3] low;
  vector[3] high;
  real age_reference;
}
transformed data {
  int D = 3 + paths * (2 + U);
  vector[N] age = exp(log_age);
  vector[lanes * rounds] cell_value = value[reading];
  array[lanes * rounds] int cell_unit = unit[reading];
  vector[U] value_by_age;
  vector[U] age_by_age;
  vector[U] count;
  if (U > 0) {
    value_by_age = sum_by_unit(value .* age, last);
    age_by_age = sum_by_unit(age .* age, last) + 1e-10;
    count = sum_by_unit(rep_vector(1, N), last);
  }
}
parameters {
  vector[D] x;
}
transformed parameters {
  real power;      // of age, in the mean path
  real log_mean;   // of the mean path, at the reference age
  real log_shape;  // of the shape function, there
  real unit_sd = 0;
  real noise_sd = 0;
  vector[U] log_multiplier;
  vector[U] level;  // each unit's true value at its last reading: mean and variance
  vector[U] level_variance;
  real log_density = 0;

  if (ranged[2]) {
    power = within(x[1], low[2], high[2]) - 1;
    log_density += logistic_lpdf(x[1] | 0, 1);
  } else {
    power = exp(0.7 * x[1]);
    log_density += std_normal_lpdf(x[1]);
  }
  {
    real log_rate = 0;
    if (ranged[3]) {
      log_rate = log(within(x[3], low[3], high[3]));
      log_density += logistic_lpdf(x[3] | 0, 1);
    }
    if (ranged[1]) {
      log_shape = log((power + 1) / age_reference) - (power + 1) * log(within(x[2], low[1], high[1]));
      log_density += logistic_lpdf(x[2] | 0, 1);
      log_mean = ranged[3] ? log_shape - log_rate : x[3];
    } else if (ranged[3]) {
      log_mean = x[2];
      log_shape = log_mean + log_rate;
    } else {
      log_mean = x[3];
      log_shape = 3 + x[2];
      log_density += normal_lpdf(x[2] | 0, 2);
    }
    if (ranged[1] + ranged[3] < 2) {
      log_density += normal_lpdf(log_mean | 0, 1.5);
    }
  }
  if (E > 0) {
    log_density += normal_lpdf(estimate_log_median | log_mean + power * estimate_log_age, estimate_sd);
  }
  if (paths) {
    unit_sd = 0.25 * log1p_exp(x[4]);
    noise_sd = noise_floor + 0.03 * exp(x[5]);
    // Half-normal, and lognormal above the floor.
    log_density += log2() + normal_lpdf(unit_sd | 0, 0.5) + log(0.25) + log_inv_logit(x[4])
                   + normal_lpdf(x[5] | 0, 1.2);
  }
  if (U > 0) {
    vector[N] growth = exp(power * log_age);
    // A unit's coordinate is measured from a rough posterior of its multiplier, so that it is nearly a
    // standard normal whether the readings say much or little. This changes the geometry only.
    vector[U] growth_by_age = sum_by_unit(growth .* age, last) + 1e-10;
    vector[U] noise = square(noise_sd) * age_by_age;
    vector[U] signal = square(fmax(value_by_age, 0)) + noise;
    vector[U] precision = inv(noise ./ signal + exp(-log_shape) * sqrt(count .* age_by_age) ./ growth_by_age);
    vector[U] variance = inv(precision + inv_square(unit_sd));
    real centre = -0.5 * square(unit_sd);
    log_multiplier = centre + sqrt(variance) .* x[6 : D]
                     + variance .* precision .* (0.5 * log(signal) - log(growth_by_age) - log_mean - centre);
    log_density += normal_lpdf(log_multiplier | centre, unit_sd) + 0.5 * sum(log(variance));

    matrix[lanes * rounds, 3] filtered = filter_paths(
      cell_value, continues, exp(log_shape) * (growth[reading] - continues .* growth[previous]),
      exp(log_shape - log_mean - log_multiplier)[cell_unit], noise_sd, lanes, rounds);
    log_density += dot_product(used, col(filtered, 1));
    level = col(filtered, 2)[last_cell];
    level_variance = col(filtered, 3)[last_cell];
  } else if (N > 0) {
    log_density += gamma_lpdf(value | exp(log_shape + power * log_age), exp(log_shape - log_mean));
  }
}
model {
  target += log_density;
}
