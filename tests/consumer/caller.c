/* c_caller MODEL does what cpp_caller MODEL does, through the C interface. */
#include <locum/locum.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int failed) {
  if (!failed) return;
  fputs(locum_last_error(), stderr);
  _Exit(1);
}

static void print(const double* numbers, size_t size) {
  for (size_t i = 0; i < size; ++i) printf("%.17g ", numbers[i]);
}

int main(int argc, char** argv) {
  locum_model* model = locum_load(argc == 2 ? argv[1] : NULL);
  check(model == NULL);
  const size_t d = (size_t)locum_inputs(model), k = (size_t)locum_outputs(model);
  size_t n = 0;
  check(scanf("%zu", &n) != 1);
  double* points = malloc(n * d * sizeof(double));
  double* values = malloc(n * k * sizeof(double));
  double* gradients = malloc(n * k * d * sizeof(double));
  double* stds = malloc(n * k * sizeof(double));
  double* jet = malloc((k + k * d) * sizeof(double));
  for (size_t i = 0; i < n * d; ++i) check(scanf("%lf", points + i) != 1);

  for (int i = 0; i < (int)d; ++i) printf("%s ", locum_input_name(model, i));
  for (int i = 0; i < (int)k; ++i) printf("%s ", locum_output_name(model, i));
  check(locum_predict(model, n, points, values));
  check(locum_gradient(model, n, points, gradients));
  if (locum_has_std(model)) check(locum_std(model, n, points, stds));
  for (size_t i = 0; i < n; ++i) {
    check(locum_evaluate(model, points + i * d, jet, jet + k));
    printf("\n");
    print(values + i * k, k);
    print(gradients + i * k * d, k * d);
    print(jet, k + k * d);
    if (locum_has_std(model)) print(stds + i * k, k);
  }

  free(points), free(values), free(gradients), free(stds), free(jet);
  locum_free(model);
  return 0;
}
