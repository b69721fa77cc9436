"""What GDAL and tifffile read from a TIFF, in a form that can be compared."""
import numpy as np
import pytest

gdal = pytest.importorskip("osgeo.gdal", reason="python3-gdal is not installed")
tifffile = pytest.importorskip("tifffile", reason="python3-tifffile is not installed")
gdal.UseExceptions()


def exactly(array):
    return array.dtype.name, array.shape, array.astype(array.dtype.newbyteorder("<")).tobytes()


def gdal_band(band):
    table = band.GetColorTable()
    return {
        "samples": exactly(band.ReadAsArray()),
        "mask": (band.GetMaskFlags(), exactly(band.GetMaskBand().ReadAsArray())),
        "no-data": repr(band.GetNoDataValue()),
        "colour": band.GetColorInterpretation(),
        "palette": table and [table.GetColorEntry(i) for i in range(table.GetCount())],
        "bits": band.GetMetadataItem("NBITS", "IMAGE_STRUCTURE"),
        "items": (band.GetDescription(), band.GetScale(), band.GetOffset(), band.GetUnitType(),
                  band.GetMetadata())}


def gdal_page(page):
    return {
        "place": (page.GetGeoTransform(), page.GetProjection(), page.GetGCPProjection(),
                  [(p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY) for p in page.GetGCPs()]),
        "items": page.GetMetadata(),
        "bands": [gdal_band(page.GetRasterBand(i + 1)) for i in range(page.RasterCount)]}


def gdal_view(path):
    whole = gdal.Open(str(path))
    return [gdal_page(page) for page in
            [gdal.Open(name) for name, _ in whole.GetSubDatasets()] or [whole]]


def tifffile_view(path):
    with tifffile.TiffFile(path) as file:
        pages = [page.aspage() for page in file.pages]
        return {
            "series": [(s.axes, exactly(s.asarray())) for s in file.series],
            "described": repr((file.imagej_metadata, file.shaped_metadata, file.ome_metadata)),
            "pages": [(page.photometric, page.extrasamples, page.bitspersample,
                       np.asarray(page.colormap).tolist(),
                       [page.tags.valueof(tag) for tag in (270, 274, 282, 283, 296, 305, 42113)])
                      for page in pages]}
