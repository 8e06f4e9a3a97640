/* frfit's plugin ABI, version 1. A library exports one function, frfit_plugin_library.
 *
 * Growth     A struct that starts with `size` may gain fields at its end. Set `size` to its sizeof.
 *            frfit takes fields that your version lacks as zero; check `size` before you read a
 *            field that is newer than version 1. Other structs never change.
 * Memory     Each side frees what it made. Arrays belong to the caller, and live for the call only,
 *            unless stated. What frfit_plugin_library returns must live for ever.
 * Arrays     Row-major. A complex number is two doubles: real, then imaginary. Text is UTF-8.
 * Errors     Return 0 for success. Otherwise call error->set, and return anything else. No
 *            exception or longjmp may leave a function.
 * Threads    Any thread may call. Without FRFIT_THREAD_SAFE, one call at a time enters a plugin.
 *            frfit's own functions may be called from any thread.
 */
#ifndef FRFIT_PLUGIN_H
#define FRFIT_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FRFIT_ABI_VERSION 1

#ifdef _WIN32
#define FRFIT_EXPORT __declspec(dllexport)
#else
#define FRFIT_EXPORT __attribute__((visibility("default")))
#endif

enum { FRFIT_MODEL = 1, FRFIT_SURROGATE, FRFIT_ACQUISITION, FRFIT_OPTIMIZER, FRFIT_ERROR_MODEL };
enum { FRFIT_RECEPTANCE = 1, FRFIT_MOBILITY, FRFIT_ACCELERANCE };
enum { FRFIT_THREAD_SAFE = 1 };

typedef struct frfit_error {
    size_t size;
    void *context;
    /* Copies the message. `key` is the dotted path of the option at fault, or NULL. */
    void (*set)(void *context, const char *key, const char *message);
} frfit_error;

typedef struct frfit_observation {
    double frequency_hz;
    const char *response;
    const char *reference;
} frfit_observation;

/* `count` points, each with one value per parameter, in standard normal space and in the model's units. */
typedef struct frfit_points {
    size_t count;
    const double *standard;
    const double *physical;
} frfit_points;

/* ---- Model ---- */

typedef struct frfit_solve {
    size_t size;
    const double *parameters;
    const char *folder; /* for this solve alone; create it if you need it */
    const void *context;
    int32_t (*is_cancelled)(const void *context);
} frfit_solve;

typedef struct frfit_model {
    size_t size;
    /* Writes one complex value per observation, of the kind in the setup. */
    int32_t (*solve)(void *self, const frfit_solve *solve, double *responses, const frfit_error *error);
    /* May be NULL. Path `index` of the files that results depend on, or NULL after the last. */
    const char *(*file)(void *self, size_t index);
} frfit_model;

/* ---- Error model: the distribution of ln(measured / model) ---- */

typedef struct frfit_error_model {
    size_t size;
    /* Transforms residuals [observation][case] in place, such that the log-likelihood of a case is
     * log_normaliser less half its sum of squares. */
    int32_t (*whiten)(void *self, size_t cases, double *amplitude, double *phase, const frfit_error *error);
    int32_t (*log_normaliser)(void *self, double *value, const frfit_error *error);
    /* Writes one random complex residual per observation. */
    int32_t (*sample)(void *self, uint64_t seed, double *residuals, const frfit_error *error);
} frfit_error_model;

/* ---- Surrogate ---- */

typedef struct frfit_training {
    size_t size;
    frfit_points points;
    const double *responses; /* complex, [point][observation] */
    const double *log_posterior;
    double noise;  /* of the responses, relative */
    void *previous; /* your fit to all but the latest point, or NULL */
} frfit_training;

typedef struct frfit_surrogate {
    size_t size;
    int32_t (*fit)(void *self, const frfit_training *training, uint64_t seed, void **fit, const frfit_error *error);
    /* Writes complex values [point][observation]. */
    int32_t (*predict)(void *fit, const frfit_points *points, double *responses, const frfit_error *error);
    /* Makes `count` random functions. They are freed before their fit, and that before `self`. */
    int32_t (*draw)(void *fit, size_t count, uint64_t seed, void **draws, const frfit_error *error);
    /* Writes both parts as [observation][point][draw]. */
    int32_t (*evaluate)(void *draws, const frfit_points *points, double *real, double *imag, const frfit_error *error);
    void (*free_draws)(void *draws);
    void (*free_fit)(void *fit);
    /* May be NULL, or return 0, for one more than there are parameters. */
    size_t (*initial_points)(void *self);
} frfit_surrogate;

/* ---- Acquisition ---- */

typedef struct frfit_acquisition {
    size_t size;
    size_t (*draws)(void *self);
    /* `gains` is [candidate][draw]: the log-posterior less the best solve's, perhaps -INFINITY. It
     * may be overwritten. Writes one score per candidate; higher is better. */
    int32_t (*score)(void *self, size_t candidates, double *gains, double *scores, const frfit_error *error);
} frfit_acquisition;

/* ---- Optimizer ---- */

typedef struct frfit_search {
    size_t size;
    size_t dimension;
    const double *bounds; /* [coordinate][lower, upper] */
    size_t start_count;
    const double *starts; /* promising points, best first */
    void *context;
    /* The objective at `count` points. If it fails, return at once with its status. */
    int32_t (*evaluate)(void *context, size_t count, const double *points, double *values, const frfit_error *error);
    /* Moves `point` to the local maximum above it. */
    int32_t (*climb)(void *context, double *point, const double *bounds, double *value, const frfit_error *error);
    /* Call this with the best point first, then with any lower local maxima. */
    void (*report)(void *context, const double *point, double value);
} frfit_search;

typedef struct frfit_optimizer {
    size_t size;
    int32_t (*maximize)(void *self, const frfit_search *search, uint64_t seed, const frfit_error *error);
} frfit_optimizer;

/* ---- Creating a plugin ---- */

/* What a surrogate may know besides its solves. All of it lives until the surrogate is destroyed. */
typedef struct frfit_problem {
    size_t size;
    const double *measured;    /* complex, one per observation */
    const double *correlation; /* of the priors' copula, [parameter][parameter] */
    const double *priors;      /* [parameter][lower bound, upper bound, mean, deviation] */
    void *context;
    double (*to_physical)(void *context, size_t parameter, double z);
    double (*to_standard)(void *context, size_t parameter, double x);
    double (*log_density)(void *context, size_t parameter, double x);
    const frfit_error_model *error_model;
    void *error_model_self;
} frfit_problem;

/* Parameters and `kind` are set for models and surrogates, and observations for error models too. */
typedef struct frfit_setup {
    size_t size;
    const char *options; /* a JSON object, without `type` */
    const void *context;
    /* Sets `value` and returns 0; returns 1 if there is no such option, and 2 if it is no number. */
    int32_t (*number)(const void *context, const char *key, double *value);
    size_t parameter_count;
    const char *const *parameters;
    size_t observation_count;
    const frfit_observation *observations;
    uint32_t kind;
    const char *folder;           /* of the pipeline; for models */
    const frfit_problem *problem; /* for surrogates */
} frfit_setup;

typedef struct frfit_plugin {
    size_t size;
    uint32_t kind;
    uint32_t flags;
    const char *name;
    const char *description;
    const char *example; /* YAML, or NULL */
    const char *schema;  /* JSON Schema of the options, or NULL. Keys outside its `properties` are refused. */
    const void *methods; /* the frfit_model, frfit_surrogate, ... of its kind */
    int32_t (*create)(const struct frfit_plugin *plugin, const frfit_setup *setup, void **self, const frfit_error *error);
    void (*destroy)(void *self);
} frfit_plugin;

typedef struct frfit_library {
    uint32_t abi_version; /* FRFIT_ABI_VERSION */
    size_t plugin_count;
    const frfit_plugin *const *plugins;
} frfit_library;

FRFIT_EXPORT const frfit_library *frfit_plugin_library(void);

#ifdef __cplusplus
}
#endif

#endif
