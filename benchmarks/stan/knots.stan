// The shipped `seir` under the protocol `shared`. Scalars, since they are faster than vectors here.
data {
  int weeks, lead, knots, steps;
  array[weeks] int cases;
  vector[weeks] levels;
  real population, reported, pin;
  matrix[knots - 1, knots] smoothing;
  vector[3] centres, sds;
  array[2] vector[2] ranges;
}
transformed data {
  real h = 7.0 / steps;
  real sigma = 0.25;
}
parameters {
  vector[3] x;
  vector[knots] log_r0;
  real<lower=0> overdispersion;
  real<lower=0, upper=1> power;
  real<lower=0> sd;
}
transformed parameters {
  real beta = ranges[1, 1] * (ranges[1, 2] / ranges[1, 1]) ^ inv_logit(x[1]);
}
model {
  real gamma = ranges[2, 1] + (ranges[2, 2] - ranges[2, 1]) * inv_logit(x[2]);
  vector[knots] u = log_r0 - log(beta / gamma);
  real I = 10 * exp(x[3]);
  real S = population - I;
  real E = 0;
  real rate = beta * exp(u[1]) / population;
  vector[weeks] means;
  for (week in 1 - lead:weeks) {
    int k = (week + 1) %/% 2;
    real half = week < 1 ? 1 : exp((u[k + 1] - u[k]) * (h / 28));
    real before = S + E;
    for (n in 1:steps) {
      real middle = rate * half;
      real f1 = rate * S * I;
      real o1 = sigma * E;
      real i1 = o1 - gamma * I;
      real I2 = I + h / 2 * i1;
      real f2 = middle * (S - h / 2 * f1) * I2;
      real o2 = sigma * (E + h / 2 * (f1 - o1));
      real i2 = o2 - gamma * I2;
      real I3 = I + h / 2 * i2;
      real f3 = middle * (S - h / 2 * f2) * I3;
      real o3 = sigma * (E + h / 2 * (f2 - o2));
      real i3 = o3 - gamma * I3;
      real I4 = I + h * i3;
      real o4 = sigma * (E + h * (f3 - o3));
      rate = middle * half;
      real infected = h / 6 * (f1 + 2 * (f2 + f3) + rate * (S - h * f3) * I4);
      S -= infected;
      E += infected - h / 6 * (o1 + 2 * (o2 + o3) + o4);
      I += h / 6 * (i1 + 2 * (i2 + i3) + o4 - gamma * I4);
    }
    if (week >= 1) means[week] = reported * (before - S - E) + 1e-6;
  }
  x ~ normal(centres, sds);
  target += normal_lpdf(smoothing * u | 0, sd) + normal_lpdf(mean(u) | 0, pin);
  sd ~ lognormal(log(0.3), 0.5);
  overdispersion ~ gamma(0.5, 0.5);
  cases ~ neg_binomial_2(means, levels .^ power / overdispersion);
}
