vector[K] theta;
real curve_scale;  // the trend is curve_scale x formula(theta)
real scatter_sd = 0;
real plant_cv = 0;
vector[sampled_plants] log_plant;
vector[sampled_bins] log_bin;
real log_start;
real log_ratio;  // posterior over start
