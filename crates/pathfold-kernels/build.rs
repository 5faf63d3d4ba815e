fn main() -> std::io::Result<()> {
    pathfold_stamp::emit()
}
