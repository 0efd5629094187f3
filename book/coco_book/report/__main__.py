from coco_book.report.page import main

main()
