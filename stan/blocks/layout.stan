int has_level = level_family > 0;
int has_scatter = scatter > 0;
int has_plants = P > 1;
int scatter_at = has_level + free + 1;
int plant_cv_at = scatter_at + has_scatter;
int plants_at = plant_cv_at + has_plants;
int bins_at = plants_at + sampled_plants;
