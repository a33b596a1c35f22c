functions {
  vector slopes(real t, vector y, real beta, real gamma) {
    real infections = beta * y[1] * y[2] / 763;
    return [-infections, infections - gamma * y[2]]';
  }
}
data {
  int days;
  array[days] int in_bed;
  int adaptive;
  int steps;
}
transformed data {
  array[days] real times = linspaced_array(days, 1, days);
  real h = 1.0 / steps;
}
parameters {
  real<lower=0> beta;
  real<lower=0> gamma;
  real<lower=0> overdispersion;
}
model {
  vector[2] y = [762, 1]';
  array[days] real infectious;
  if (adaptive) {
    infectious = ode_rk45_tol(slopes, y, 0, times, 1e-5, 1e-5, 10000, beta, gamma)[:, 2];
  } else {
    for (day in 1:days) {
      for (n in 1:steps) {
        vector[2] a = slopes(0, y, beta, gamma);
        vector[2] b = slopes(0, y + h / 2 * a, beta, gamma);
        vector[2] c = slopes(0, y + h / 2 * b, beta, gamma);
        y += h / 6 * (a + 2 * (b + c) + slopes(0, y + h * c, beta, gamma));
      }
      infectious[day] = y[2];
    }
  }
  beta ~ normal(2, 1);
  gamma ~ normal(0.4, 0.5);
  overdispersion ~ exponential(5);
  in_bed ~ neg_binomial_2(infectious, 1 / overdispersion);
}
