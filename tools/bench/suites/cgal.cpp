// Sibson interpolation of a grid with CGAL, written as someone who cares for speed would.
// Usage: cgal SAMPLES RASTER WEST NORTH PIXEL_SIZE COLUMNS ROWS
// Both files hold raw doubles. Prints the seconds taken, reading and writing left out.

#include <CGAL/Delaunay_triangulation_2.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Triangulation_vertex_base_with_info_2.h>
#include <CGAL/natural_neighbor_coordinates_2.h>

#include <chrono>
#include <fstream>
#include <iostream>
#include <limits>
#include <string>
#include <vector>

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;
using Point = Kernel::Point_2;
using Vertex = CGAL::Triangulation_vertex_base_with_info_2<double, Kernel>;
using Mesh = CGAL::Delaunay_triangulation_2<Kernel, CGAL::Triangulation_data_structure_2<Vertex>>;
using Weight = std::pair<Mesh::Vertex_handle, double>;

int main(int count, char** arguments) {
    if (count != 8) return 2;
    const double west = std::stod(arguments[3]), north = std::stod(arguments[4]);
    const double pixel_size = std::stod(arguments[5]);
    const long columns = std::stol(arguments[6]), rows = std::stol(arguments[7]);

    std::vector<std::pair<Point, double>> samples;
    std::ifstream input(arguments[1], std::ios::binary);
    for (double xyz[3]; input.read(reinterpret_cast<char*>(xyz), sizeof xyz);)
        samples.emplace_back(Point(xyz[0], xyz[1]), xyz[2]);

    const auto start = std::chrono::steady_clock::now();
    const Mesh mesh(samples.begin(), samples.end());  // A range is sorted along a curve first.
    std::vector<double> raster(columns * rows, std::numeric_limits<double>::quiet_NaN());
    std::vector<Weight> weights;
    Mesh::Face_handle hint;
    for (long row = 0; row < rows; ++row) {
        for (long step = 0; step < columns; ++step) {
            // Back and forth, so that every walk starts from the cell next door.
            const long column = row % 2 ? columns - 1 - step : step;
            const Point centre(west + (column + 0.5) * pixel_size, north - (row + 0.5) * pixel_size);
            hint = mesh.locate(centre, hint);
            weights.clear();
            const auto result = CGAL::natural_neighbor_coordinates_2(
                mesh, centre, std::back_inserter(weights), CGAL::Identity<Weight>(), hint);
            if (!result.third) continue;
            double sum = 0;
            for (const auto& [site, weight] : weights) sum += weight * site->info();
            raster[row * columns + column] = sum / result.second;
        }
    }
    std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();

    std::ofstream output(arguments[2], std::ios::binary);
    output.write(reinterpret_cast<const char*>(raster.data()), raster.size() * sizeof(double));
    return output.flush() ? 0 : 1;
}
