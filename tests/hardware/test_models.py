from functools import cache
from itertools import combinations

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold, Mesh

from hardware import build
from tests import needs

TOUCHING_MM3 = 0.01  # faces that only touch overlap by rounding in the STL
PRINTED_AND_HELD = {"bell": ["cap", "microphone"], "case": ["lid", "board", "cell", "power_switch", "usb_plug"]}


@pytest.fixture(scope="module")
def mesh(tmp_path_factory):
    needs.tool("openscad")

    @cache
    def load(part, **sizes):
        target = tmp_path_factory.mktemp("stl") / f"{part}.stl"
        build.export(part, target, **sizes)
        return trimesh.load_mesh(target)

    return load


def solid_of(mesh):
    solid = Manifold(Mesh(mesh.vertices.astype("float32"), mesh.faces.astype("uint32")))
    assert solid.volume() > 0
    return solid


def overlap_mm3(a, b, moved=(0, 0, 0)):
    return (solid_of(a) ^ solid_of(b).translate(moved)).volume()


@pytest.mark.parametrize("sizes", [{}, {"build": "full-band", "card": True}], ids=str)
def test_the_four_printed_parts_are_watertight_and_lie_flat_and_apart_on_a_small_bed(mesh, sizes):
    plate = mesh("print", **sizes)
    assert plate.is_volume and plate.body_count == 4 and plate.extents.max() < 180
    for solid in plate.split():
        on_bed = (abs(solid.triangles[:, :, 2]) < 1e-3).all(axis=1)
        assert solid.bounds[0, 2] == pytest.approx(0, abs=1e-3)
        assert solid.area_faces[on_bed].sum() > 0.4 * solid.extents[0] * solid.extents[1]


def test_the_bell_prints_with_no_bridge_that_could_leak(mesh):
    bell = mesh("bell", build="easy")
    assert (bell.face_normals[bell.triangles_center[:, 2] > 1e-3, 2] > -np.sin(np.radians(46))).all()


@pytest.mark.parametrize("kind", ["easy", "full-band"])
@pytest.mark.parametrize(("body", "card"), [("bell", {}), ("case", {}), ("case", {"card": True})], ids=str)
def test_no_two_assembled_parts_take_the_same_space(mesh, body, card, kind):
    parts = [body, *PRINTED_AND_HELD[body], *(["converter"] if (body, kind) == ("case", "full-band") else [])]
    for a, b in combinations(parts + ["wing"] * len(card), 2):
        assert overlap_mm3(mesh(a, build=kind, **card), mesh(b, build=kind, **card)) < TOUCHING_MM3, (a, b)


@pytest.mark.parametrize(("body", "cover", "inwards"), [("bell", "cap", 1), ("case", "lid", -1)])
def test_a_cover_grips_sideways_and_rests_on_its_stop(mesh, body, cover, inwards):
    for move in [(0.4, 0, 0), (-0.4, 0, 0), (0, 0.4, 0), (0, -0.4, 0), (0, 0, 0.1 * inwards)]:
        assert overlap_mm3(mesh(body, build="easy"), mesh(cover, build="easy"), move) > 1


def test_the_cell_has_room_to_swell(mesh):
    for move in [(0.9, 0.9, 0.9), (-0.9, -0.9, 0.9)]:
        for part in ("case", "lid"):
            assert overlap_mm3(mesh(part, build="easy"), mesh("cell", build="easy"), move) < TOUCHING_MM3


@pytest.mark.parametrize("kind", ["easy", "full-band"])
def test_the_divider_carries_the_middle_of_the_lid(mesh, kind):
    case, lid = mesh("case", build=kind), mesh("lid", build=kind)
    middle = solid_of(trimesh.creation.box(bounds=np.add(case.bounds, [[6, 6, 0], [-6, -6, 0]])))
    pressed = solid_of(case) ^ solid_of(lid).translate((0, 0, -0.1)) ^ middle
    assert pressed.volume() / 0.1 > 70, "mm2 of bearing surface"


def test_the_port_is_the_only_way_through_the_bell(mesh):
    bell = mesh("bell", build="easy")
    assert bell.euler_number == 0
    assert overlap_mm3(bell, trimesh.creation.cylinder(radius=0.9, height=30)) < TOUCHING_MM3


def test_a_larger_bell_follows_its_parameter(mesh):
    wider = mesh("bell", bell_diameter=44).extents - mesh("bell", build="easy").extents
    assert wider == pytest.approx([10, 10, 0], abs=0.01)


def test_a_bell_too_small_for_its_microphone_is_refused(mesh):
    with pytest.raises(SystemExit, match="too wide"):
        mesh("bell", bell_diameter=18)
