/* A k-medoids solver for `vnskmed run`: Voronoi iteration from random starts, until it is stopped.
 *
 *     cc -O2 -o my_solver my_solver.c -lm
 *     ./my_solver FEATURES.csv K SEED METRIC
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_STARTS = 1000, TRIED_PER_CLUSTER = 30 };

static double *points;
static int n, columns;
static char metric; /* The first letter of its name. */

static void read_csv(const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) { perror(path); exit(1); }
    size_t count = 0, room = 0;
    double value;
    char separator;
    while (fscanf(file, "%lf%c", &value, &separator) == 2) {
        if (count == room && !(points = realloc(points, (room = 2 * room + 1024) * sizeof *points))) exit(1);
        points[count++] = value;
        n += separator == '\n';
    }
    columns = count / n;
    fclose(file);
}

static double distance(int i, int j) {
    const double *a = points + (size_t)i * columns, *b = points + (size_t)j * columns;
    double sum = 0, aa = 0, bb = 0;
    for (int f = 0; f < columns; f++) {
        if (metric == 'c') sum += a[f] * b[f], aa += a[f] * a[f], bb += b[f] * b[f];
        else if (metric == 'm') sum += fabs(a[f] - b[f]);
        else sum += (a[f] - b[f]) * (a[f] - b[f]);
    }
    return metric == 'c' ? 1 - sum / sqrt(aa * bb) : metric == 'm' ? sum : sqrt(sum);
}

/* Each row's nearest medoid goes into `labels`. Returns the cost. */
static double assign(const int *medoids, int k, int *labels) {
    double cost = 0;
    for (int j = 0; j < n; j++) {
        double least = INFINITY;
        for (int c = 0; c < k; c++) {
            double d = j == medoids[c] ? -1e-300 : distance(j, medoids[c]);
            if (d < least) least = d, labels[j] = c;
        }
        cost += least;
    }
    return cost;
}

/* Move a medoid to the best of some random members of its cluster. */
static int recentred(int medoid, const int *labels, int *members) {
    int size = 0, best = medoid;
    for (int j = 0; j < n; j++)
        if (labels[j] == labels[medoid]) members[size++] = j;
    double least = INFINITY;
    for (int t = 0; t <= TRIED_PER_CLUSTER; t++) {
        int candidate = t ? members[rand() % size] : medoid;
        double sum = 0;
        for (int m = 0; m < size; m++) sum += distance(members[m], candidate);
        if (sum < least) least = sum, best = candidate;
    }
    return best;
}

int main(int argc, char **argv) {
    if (argc != 5) { fputs("usage: my_solver FEATURES.csv K SEED METRIC\n", stderr); return 2; }
    read_csv(argv[1]);
    int k = atoi(argv[2]);
    srand(atoi(argv[3]));
    metric = !strcmp(argv[4], "cosine") ? 'c' : !strcmp(argv[4], "manhattan") ? 'm' : 'e';
    int *order = malloc(3 * (size_t)n * sizeof *order), *labels = order + n, *members = labels + n;
    double best = INFINITY;
    for (int start = 0; start < MOST_STARTS; start++) {
        for (int j = 0; j < n; j++) order[j] = j;
        for (int c = 0; c < k; c++) { /* The first k of a shuffle are the medoids. */
            int other = c + rand() % (n - c), kept = order[c];
            order[c] = order[other], order[other] = kept;
        }
        double cost, before = INFINITY;
        while ((cost = assign(order, k, labels)) < before) {
            if (cost < best) {
                best = cost;
                for (int c = 0; c < k; c++) printf("%d%c", order[c], c + 1 < k ? ' ' : '\n');
                fflush(stdout); /* A line counts from when it arrives. */
            }
            before = cost;
            for (int c = 0; c < k; c++) order[c] = recentred(order[c], labels, members);
        }
    }
    return 0;
}
