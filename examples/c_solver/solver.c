/* A model in C: the tip of a uniform bar that is fixed at its root, along its axis.
 * Its receptance is tan(k L) / (E A k), with k = omega sqrt(rho / E) and E = modulus (1 + i loss). */
#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "frfit_plugin.h"

typedef struct {
    double length, area, density;
    size_t modulus, loss; /* positions among the parameters */
    uint32_t kind;
    size_t count;
    double omega[];
} bar;

static int32_t fail(const frfit_error *error, const char *key, const char *message) {
    error->set(error->context, key, message);
    return 1;
}

static int find(const frfit_setup *setup, const char *name, size_t *position) {
    for (*position = 0; *position < setup->parameter_count; ++*position)
        if (strcmp(setup->parameters[*position], name) == 0) return 1;
    return 0;
}

static int32_t create(const frfit_plugin *plugin, const frfit_setup *setup, void **self, const frfit_error *error) {
    (void)plugin;
    bar read = {.kind = setup->kind, .count = setup->observation_count};
    const char *keys[] = {"length", "area", "density"};
    double *values[] = {&read.length, &read.area, &read.density};
    for (int i = 0; i < 3; i++)
        if (setup->number(setup->context, keys[i], values[i]) != 0 || *values[i] <= 0)
            return fail(error, keys[i], "must be a positive number");
    if (!find(setup, "modulus", &read.modulus) || !find(setup, "loss", &read.loss))
        return fail(error, NULL, "the bar needs the parameters `modulus` and `loss`");
    for (size_t i = 0; i < read.count; i++)
        if (strcmp(setup->observations[i].response, "tip") || strcmp(setup->observations[i].reference, "tip"))
            return fail(error, NULL, "the bar has only the response and reference `tip`");

    bar *made = malloc(sizeof(bar) + read.count * sizeof(double));
    if (!made) return fail(error, NULL, "out of memory");
    *made = read;
    for (size_t i = 0; i < read.count; i++) made->omega[i] = 2 * acos(-1) * setup->observations[i].frequency_hz;
    *self = made;
    return 0;
}

static int32_t solve(void *self, const frfit_solve *request, double *responses, const frfit_error *error) {
    const bar *model = self;
    if (request->parameters[model->modulus] <= 0) return fail(error, NULL, "the modulus is not positive");
    double complex modulus = request->parameters[model->modulus] * (1 + I * request->parameters[model->loss]);
    for (size_t i = 0; i < model->count; i++) {
        double complex k = model->omega[i] * csqrt(model->density / modulus);
        double complex value = ctan(k * model->length) / (modulus * model->area * k);
        for (uint32_t kind = FRFIT_RECEPTANCE; kind < model->kind; kind++) value *= I * model->omega[i];
        responses[2 * i] = creal(value);
        responses[2 * i + 1] = cimag(value);
    }
    return 0;
}

static const frfit_model methods = {.size = sizeof(frfit_model), .solve = solve};

static const frfit_plugin plugin = {
    .size = sizeof(frfit_plugin),
    .kind = FRFIT_MODEL,
    .flags = FRFIT_THREAD_SAFE,
    .name = "bar",
    .description = "A uniform bar along its axis, with the parameters `modulus` and `loss`.",
    .example = "{type: bar, length: 2, area: 1e-4, density: 2700}",
    .schema = "{\"properties\": {\"length\": {}, \"area\": {}, \"density\": {}},"
              " \"required\": [\"length\", \"area\", \"density\"]}",
    .methods = &methods,
    .create = create,
    .destroy = free,
};

const frfit_library *frfit_plugin_library(void) {
    static const frfit_plugin *const plugins[] = {&plugin};
    static const frfit_library library = {FRFIT_ABI_VERSION, 1, plugins};
    return &library;
}
