import pytest

from netrel_plugin.network.reading.encoding import decode

TEXTS = {
    "cp1252": ["Hauptstraße 3;Grün", "Allée du Château", "Cañada;São João", "Ø 150;20 m³"],
    "cp1250": ["Łódź;żeliwo szare;Świętokrzyska", "Plzeň;šedá litina;Řeka", "Čačak;Đerdap"],
    "cp1251": ["чугун;улица Ленина", "Рівне;сталь", "Туви Зупосу"],
    "cp1253": ["σωλήνας;οδός Αθηνάς"],
    "cp1254": ["Çağlayan;Işık sokağı"],
    "gb18030": ["铸铁管;北京路"],
    "cp949": ["주철관;서울특별시 강남구"],
    "cp932": ["ダクタイル鋳鉄管"],
}


@pytest.mark.parametrize(("codec", "text"), [(c, t) for c, texts in TEXTS.items() for t in texts])
def test_code_pages_are_recognised(codec, text):
    whole = f"id;name\n1;{text}\n"
    assert decode(whole.encode(codec)) == whole


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_with_and_without_a_mark(codec):
    text = "id,name\n1,Łódź 北京\n"
    assert decode(text.encode(codec)) == text


def test_a_stray_byte_does_not_spoil_utf_8():
    assert decode("Łódź, Plzeň".encode() + b"\xe9") == "Łódź, Plzeň\ufffd"


def test_any_bytes_give_text():
    assert decode(b"") == ""
    assert decode(bytes(range(1, 256))).startswith("\x01\x02")
